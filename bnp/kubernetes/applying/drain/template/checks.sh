# ---- Would the replacement be scheduled on its node, and may the old pod go? ----

# waits_for_old_pod MOVE WHY: fail if the old pod, which is in its replacement's way, might never go.
waits_for_old_pod() {
  local name=${pod[$1]}
  blocking[$1]=1
  [[ ! ${finalizers[$name]} ]] || fault="$name has the finalizer ${finalizers[$name]}"
  [[ ! ${dead[${from[$1]}]-} ]] || fault="$name is on a node that is not ready"
  [[ ! $fault ]] || fault+=", so it may never go. It must go before it is replaced, since $2"
  [[ ! $fault ]]
}

old_pod_would_go() {
  if [[ ${owner[$1]} == */StatefulSet/* ]]; then
    waits_for_old_pod "$1" 'its replacement has the same name'
  elif [[ ${late[step_of[$1]]} ]]; then
    waits_for_old_pod "$1" 'it would hold its replacement back'
  fi
}

readonly USABLE_CLAIMS='{{range .items}}{{if and .spec.volumeName (not .metadata.deletionTimestamp)}}
  {{- if ne .status.phase "Lost"}} {{.metadata.name}}{{end}}{{end}}{{end}}'

# A claim that is being deleted lasts only as long as the old pod.
keeps_its_volumes() {
  local claim wanted=''
  for claim in ${claims[${pod[$1]}]}; do wanted+=$(reference v1 PersistentVolumeClaim "$claim" "${pod[$1]%%/*}"); done
  [[ $wanted ]] || return 0
  get_these "$wanted" -o go-template="$USABLE_CLAIMS" || stop 'kubectl cannot read the volume claims.'
  for claim in ${claims[${pod[$1]}]}; do
    [[ "$answer " == *" $claim "* ]] || fault="the claim $claim of ${pod[$1]} is deleted or has no volume"
  done
  [[ ! $fault ]]
}

# With room on its node, the replacement has no cause to preempt.
has_room() {
  local target=${planned[$1]} word name
  list_footprints_on "$target"
  for word in ${requests[$admitted]}; do
    name=${word%=*}
    [[ $word != *=0 ]] || continue
    value_in "${facts[$target]}" "$name"
    to_number "$name" "$value"
    [[ $((${used["$target $name"]-0} + ${word#*=})) -gt $number ]] || continue
    awaited="$target to have enough $name for the replacement of ${pod[$1]}"
    for name in "${!terminating[@]}"; do
      [[ ${terminating[$name]} != "$target" ]] || awaited+=". $name is terminating there"
    done
    return 1
  done
}

# repels POD OTHER NODE NODE: whether anti-affinity of the first pod could keep it from the other, on these two nodes.
repels() {
  local term parts wanted domain
  for term in ${avoids[$1]}; do
    IFS=, read -ra parts <<<"$term"
    [[ ${parts[1]} == any || ${1%%/*} == "${2%%/*}" ]] || continue
    for wanted in "${parts[@]:2}"; do [[ " ${labels[$2]}" == *" $wanted "* ]] || continue 2; done
    value_in "${facts[$3]-}" "label:${parts[0]}" && domain=$value || return 0
    value_in "${facts[$4]-}" "label:${parts[0]}" && [[ $value != "$domain" ]] || return 0
  done
  return 1
}

# The scheduler counts a terminating pod for anti-affinity and host ports. The plan has allowed for its own.
is_not_repelled() {
  local target=${planned[$1]} name host port
  for name in "${!terminating[@]}"; do
    host=${terminating[$name]}
    [[ ! ${moving[$name@$host]-} ]] || continue
    awaited="$name to stop, since it would keep the replacement of ${pod[$1]} off $target"
    if repels "$admitted" "$name" "$target" "$host" || repels "$name" "$admitted" "$target" "$host"; then return 1; fi
    for port in ${ports[$admitted]}; do
      [[ $host != "$target" || " ${ports[$name]}" != *" $port "* ]] || return
    done
  done
}

would_be_replaced() {
  would_be_created "$1" && old_pod_would_go "$1" && keeps_its_volumes "$1" && keeps_its_quota "$1"
}
would_be_scheduled() { has_room "$1" && is_not_repelled "$1"; }
is_safe() { would_be_replaced "$1" && would_be_admitted "$1" && would_be_scheduled "$1"; }

# Whether a workload keeps enough ready pods without this one.
can_spare() {
  local who=${owner[$1]}
  awaited="more pods of $who to be ready, before ${pod[$1]} goes"
  [[ ${state[${identity[$1]}]-} != ready || ${ready[$who]-0} -gt ${least_ready[$who]} ]]
}

# Before 1.34, kubectl sends a raw request without the path of the server's address, which a proxy may need.
find_api_path() {
  api_path=''
  [[ $(kube config view --minify -o 'jsonpath={.clusters[0].cluster.server}') =~ ^[a-z]+://[^/]+(/.*[^/]) ]] || return 0
  [[ $(kube get --raw "${BASH_REMATCH[1]}/api/v1" 2>&1) != *'"pods/eviction"'* ]] || api_path=${BASH_REMATCH[1]}
}

# evict MOVE [dry]: the status 429 means "not now", whether it comes from a budget or a webhook. Only the log shows it.
evict() {
  local name=${pod[$1]#*/} reply reason dry=${2:+', "dryRun": ["All"]'}
  local path=$api_path/api/v1/namespaces/${pod[$1]%%/*}/pods/$name/eviction${2:+?dryRun=All}
  reply=$(kube create -v=6 --raw "$path" -f - 2>&1 <<<'{
    "apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "'"$name"'"},
    "deleteOptions": {"preconditions": {"uid": "'"${uid[${identity[$1]}]}"'"}'"$dry"'}}') && return
  reason=${reply##*$'\n'}
  [[ $reply != *$'\nError from server'* ]] || reason="Error from server${reply##*$'\nError from server'}"
  awaited="leave to evict ${pod[$1]}: ${reason%.}"
  [[ $reply =~ \"code\":\ 429|\(TooManyRequests\) ]] || fault="${pod[$1]} cannot be evicted: ${reason%.}"
  return 1
}

# ---- Trying all that are left, before any change ----

declare -A admitted_for=()  # by owner
declare -a evictable=()     # by move

# What has passed is not asked again while we wait for the rest.
rehearse_move() {
  local who=${owner[$1]}
  would_be_replaced "$1" || return
  admitted=${admitted_for[$who]-}
  [[ $admitted ]] || would_be_admitted "$1" || return
  admitted_for[$who]=$admitted
  would_be_scheduled "$1" || return
  [[ ${evictable[$1]-} ]] || evict "$1" dry || return
  evictable[$1]=1
}

# Check every move, with the room that the moves before it leave. $faults and $waits say what stands in the way.
rehearse() {
  local i wave=0 left=() rehearsing=1
  look
  list_all_footprints
  read_controllers "${!pod[@]}"
  faults=() waits=() short_of_pods=()
  are_ready "${!pod[@]}" || waits+=("$awaited")
  are_empty || waits+=("$awaited")
  for i in "${!pod[@]}"; do
    [[ ! ${gone[i]-} ]] || continue
    unless_interrupted
    if ((wave_of[step_of[i]] != wave)); then
      wave=${wave_of[step_of[i]]}
      while ((${#left[@]})); do take_room "${from[left[-1]]}" "${pod[left[-1]]}" -1 && unset 'left[-1]'; done
    fi
    if ! rehearse_move "$i"; then
      if [[ $fault ]]; then faults+=("$fault"); else waits+=("$awaited"); fi
      fault=''
    fi
    take_room "${planned[i]}" "${admitted_for[${owner[i]}]-${pod[i]}}" 1
    left+=("$i")
  done
  awaited=${waits[0]-}
  ((${#faults[@]} + ${#waits[@]} == 0)) && return
  [[ $dry_run || ${#faults[@]} != 0 ]] || return 1
  show_some "${faults[@]}" "${waits[@]/#/a run would wait for }"
  ((${#faults[@]})) || stop 'the cluster is not ready for these moves yet.'
  stop 'not every pod can be moved safely. Put that right, or solve again with --keep for these workloads.'
}

# Say what the moves will cost, before any is made.
show_warnings() {
  local i name
  for i in "${!pod[@]}"; do
    name=${pod[i]}
    [[ ! ${gone[i]-} ]] || continue
    [[ ${replicas[${owner[i]}]} != 1 ]] || say "Note: $name is the only replica, so its service will have a gap."
    [[ ! ${dead[${from[i]}]-} ]] || say "Note: $name will stay as Terminating, since ${from[i]} is not ready."
    [[ ! ${blocking[i]-} || ${grace[$name]} -le $timeout ]] ||
      say "Note: $name may take ${grace[$name]} s to stop. Its replacement and the cordons of its step wait for that."
  done
}
