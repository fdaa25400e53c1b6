# ---- Would the replacement be created and admitted? ----
#
# A check takes a move. If it fails, it says in $awaited what may yet change, or in $fault what waiting will not mend.

readonly OWNER_LINES='{range .items[*]}owner {.metadata.namespace}/{.kind}/{.metadata.name}
failure {.status.conditions[?(@.type=="ReplicaFailure")].message}
uid {.metadata.uid}
deleted {.metadata.deletionTimestamp}
generation {.metadata.generation}
observed {.status.observedGeneration}
replicas {.spec.replicas}
ready {.status.readyReplicas}
available {.status.availableReplicas}
policy {.spec.podManagementPolicy}
first {.spec.ordinals.start}
revision {.status.updateRevision}
claims {.spec.volumeClaimTemplates[*].metadata.name}
labels {.spec.template.metadata.labels}
annotations {.spec.template.metadata.annotations}
spec {.spec.template.spec}
{range .spec.template.spec.volumes[*]}volume {.name} {@}
{end}{end}'
declare -A controller=()  # by "OWNER FIELD", with the fields above

read_controllers() {
  local i who key rest namespace kind name wanted=''
  local -A seen=()
  for i; do
    [[ ! ${seen[${owner[i]}]-} ]] || continue
    seen[${owner[i]}]=1
    IFS=/ read -r namespace kind name <<<"${owner[i]}"
    wanted+=$(reference apps/v1 "$kind" "$name" "$namespace")
  done
  controller=()
  get_these "$wanted" -o jsonpath="$OWNER_LINES" || stop 'kubectl cannot read the workloads.'
  while read -r key rest; do
    case $key in
      '') ;;
      owner) who=$rest ;;
      volume) controller["$who volumes"]+=$rest$'\n' ;;
      *) controller["$who $key"]=$rest ;;
    esac
  done <<<"$answer"
}

would_be_created() {
  local who=${owner[$1]}
  if [[ ! ${controller["$who uid"]-} || ${controller["$who deleted"]} ]]; then
    fault="nothing would replace ${pod[$1]}, since $who is deleted"
  elif [[ ${controller["$who failure"]} ]]; then
    awaited="$who to be able to create pods: ${controller["$who failure"]}"
  elif [[ ${controller["$who observed"]} != "${controller["$who generation"]}" ]]; then
    awaited="the controller of $who to act on its last change"
  elif [[ $who == */StatefulSet/* ]]; then
    is_next_in_order "$1"
    return
  else
    awaited="$who to have the ${controller["$who replicas"]} pods that it wants. It has ${made[$who]-0}"
    [[ ${made[$who]-0} != "${controller["$who replicas"]}" ]] || return 0
  fi
  return 1
}

# An ordered StatefulSet creates a pod only when all before it have been ready for minReadySeconds.
is_next_in_order() {
  local who=${owner[$1]} stem=${pod[$1]%-*} ordinal=${pod[$1]##*-} first count k
  first=${controller["$who first"]:-0} count=${controller["$who replicas"]}
  if [[ ! $ordinal =~ ^[0-9]+$ ]] || ((ordinal < first || ordinal >= first + count)); then
    fault="nothing would replace ${pod[$1]}, since $who no longer wants it"
    return 1
  fi
  [[ ${controller["$who policy"]} != Parallel ]] && ((ordinal > first)) || return 0
  for ((k = first; k < ordinal; k++)); do
    awaited="$stem-$k to be ready, since ${pod[$1]} would not be replaced until then"
    [[ ${is_ready[$stem-$k]-} ]] || return
  done
  awaited="the pods of $who to have been ready for its minReadySeconds"
  [[ ${controller["$who available"]:-0} -ge ${ready[$who]-0} ]]
}

# Print the pod that the controller would create. That of a StatefulSet gets a spare name, since its own is in use.
replacement_of() {
  local who=${owner[$1]} name=${pod[$1]#*/} namespace kind parent naming own_labels spec claim volume volumes=''
  IFS=/ read -r namespace kind parent <<<"$who"
  naming='"generateName": "'$parent'-"' own_labels=${controller["$who labels"]} spec=${controller["$who spec"]}
  if [[ $kind == StatefulSet ]]; then
    naming+=', "name": "'$parent-$((${controller["$who first"]:-0} + ${controller["$who replicas"]} + 1000))'"'
    own_labels=${own_labels%\}}', "controller-revision-hash": "'${controller["$who revision"]}'",
      "statefulset.kubernetes.io/pod-name": "'$name'", "apps.kubernetes.io/pod-index": "'${name##*-}'"}'
    for claim in ${controller["$who claims"]}; do
      volumes+=',{"name": "'$claim'", "persistentVolumeClaim": {"claimName": "'$claim-$name'"}}'
    done
    while read -r claim volume; do
      [[ ! $claim || " ${controller["$who claims"]} " == *" $claim "* ]] || volumes+=,$volume
    done <<<"${controller["$who volumes"]-}"
    spec=${spec%\}}', "volumes": ['${volumes#,}']}'  # of two equal keys, kubectl takes the later
  fi
  say '{"apiVersion": "v1", "kind": "Pod", "spec": '"$spec"', "metadata": {'"$naming"', "namespace": "'"$namespace"'",
    "labels": '"$own_labels"', "annotations": '"${controller["$who annotations"]:-null}"', "ownerReferences": [
    {"apiVersion": "apps/v1", "kind": "'"$kind"'", "name": "'"$parent"'", "uid": "'"${controller["$who uid"]}"'",
     "controller": true}]}}'
}

# The server takes the replacement through admission without storing it. $admitted names the pod that comes out.
# The old pod still counts for a quota, as it does while it terminates, so a quota needs room for one pod more.
would_be_admitted() {
  local reply
  admitted=${pod[$1]}
  if reply=$(replacement_of "$1" | kube create --dry-run=server --validate=false -f - -o go-template="$FOOTPRINT" 2>&1)
  then
    noted='' && note_footprints "$reply" && admitted=$noted
    [[ $admitted ]] || stop "kubectl did not show the replacement of ${pod[$1]}: $reply"
    is_as_planned "$1"
  elif [[ $reply == *' is forbidden: exceeded quota: '* ]]; then
    awaited="room for the replacement of ${pod[$1]} in the quota ${reply##*exceeded quota: }"
    [[ ! $rehearsing || ${#terminating[@]} != 0 ]] || fault="there is no $awaited"
    return 1
  else
    fault="the replacement of ${pod[$1]} would not be admitted: ${reply/error when creating \"STDIN\": /}"
    return 1
  fi
}

# The plan took the replacement to be like the pod that runs, but admission may have changed since that was created.
is_as_planned() {
  local k old new word range
  IFS='|' read -ra old <<<"${rules[${pod[$1]}]}"
  IFS='|' read -ra new <<<"${rules[$admitted]}"
  [[ ! ${node_of[$admitted]} ]] || fault="the replacement of ${pod[$1]} would be bound to ${node_of[$admitted]}"
  for k in "${!old[@]}"; do
    [[ ${old[k]} == "${new[k]}" ]] ||
      fault="the replacement of ${pod[$1]} would have another ${old[k]%%=*}: ${new[k]#*=}, not ${old[k]#*=}"
  done
  for word in ${planned_requests[${owner[$1]}]-}; do
    value_in "${requests[$admitted]}" "${word%=*}"
    range=${word#*=}
    ((${range%..*} <= value && value <= ${range#*..})) ||
      fault="the replacement of ${pod[$1]} would request ${word%=*}=$value, and the plan allows for $range"
  done
  [[ ! $fault ]]
}

# ---- Quotas ----

# The workloads that lack pods, unless that is plainly not for want of quota.
readonly SHORT_LINES='{{range .items}}{{$s := .status}}{{$title := print .kind "/" .metadata.name}}
  {{- if eq .kind "ReplicaSet"}}
    {{- range $s.conditions}}{{if eq .type "ReplicaFailure"}}failing {{$title}} {{printf "%q\n" .message}}{{end}}{{end}}
  {{- else if eq .kind "StatefulSet"}}{{$pods := or $s.replicas 0}}
    {{- $in_turn := or (eq .spec.podManagementPolicy "Parallel") (eq $pods (or $s.availableReplicas 0))}}
    {{- if $in_turn}}{{if lt $pods .spec.replicas}}short {{$title}}{{"\n"}}{{end}}{{end}}
  {{- else if eq .kind "DaemonSet"}}
    {{- if lt $s.currentNumberScheduled $s.desiredNumberScheduled}}short {{$title}}{{"\n"}}{{end}}
  {{- else if not (or $s.active $s.conditions .spec.suspend)}}short {{$title}}{{"\n"}}{{end}}{{end}}'
declare -A has_quota=() short_of_pods=()  # by namespace

find_quotas() {
  local name
  get resourcequotas --all-namespaces -o 'jsonpath={.items[*].metadata.namespace}' ||
    stop 'kubectl cannot list the resource quotas.'
  has_quota=()
  for name in $answer; do has_quota[$name]=1; done
}

# A workload that a quota holds back could take the share of the old pod, and the replacement would never get it.
keeps_its_quota() {
  local namespace=${pod[$1]%%/*} what name rest
  [[ ${has_quota[$namespace]-} ]] || return 0
  if [[ ! ${short_of_pods[$namespace]-} ]]; then
    get replicasets,statefulsets,daemonsets,jobs --namespace="$namespace" -o go-template="$SHORT_LINES" ||
      stop "kubectl cannot list the workloads of $namespace."
    short_of_pods[$namespace]=$answer$'\n'
  fi
  while read -r what name rest; do
    awaited="$namespace/$name to have all its pods, since it could take the quota that ${pod[$1]} leaves"
    [[ $what != short && ($what != failing || $rest != *'exceeded quota'*) ]] || return
  done <<<"${short_of_pods[$namespace]}"
}
