# ---- Is this still the cluster that was dumped? ----

readonly NODE_LINES='{{range .items}}
  {{- .metadata.name}} {{if .spec.unschedulable}}cordoned{{else}}open{{end}} uid={{.metadata.uid}}
  {{- range .status.conditions}}{{if eq .type "Ready"}} ready={{.status}}{{end}}{{end}}
  {{- range $key, $value := .status.allocatable}} {{$key}}={{$value}}{{end}}
  {{- range .spec.taints}}{{if eq .key "node.kubernetes.io/unschedulable"}} cordon-taint{{end}}{{end}}
  {{- range .spec.taints}}{{if and (ne .effect "PreferNoSchedule") (ne .key "node.kubernetes.io/unschedulable")}}
    {{- ""}} taint:{{.key}}={{or .value ""}}:{{.effect}}{{end}}{{end}}
  {{- range $key, $value := .metadata.labels}} label:{{$key}}={{$value}}{{end}}
  {{- template "marks" .metadata.annotations}}{{template "marks" .metadata.labels}}
{{end}}{{define "marks"}}{{range $key, $value := .}}
  {{- if eq $key @NODEMARKS@}} mark:{{$key}}={{urlquery $value}}{{end}}{{end}}{{end}}'
readonly VERSION_LINES='{{range .items}}{{$m := .metadata}}
  {{- .kind}} {{$m.namespace}}/{{$m.name}} {{$m.uid}}/{{$m.generation}}
{{end}}'
differences=()
declare -A tainted=() dead=()  # sets of nodes: with the taint that follows a cordon, and not ready

note_protection() { [[ ${waiving[${2,,}]-} ]] || differences+=("$1 is now protected by $2"); }

note_protections() {
  local mark
  for mark in ${marks[${identity[$1]}]-}; do [[ ${gone[$1]-} ]] || note_protection "${pod[$1]}" "$mark"; done
}

# compare_nodes [NODE...]: these, or else all.
compare_nodes() {
  local name access rest word key now
  local -A seen=()
  if (($#)); then
    get_these "$(node_references "$@")" -o go-template="$NODE_LINES"
  else
    set -- "${!facts[@]}"
    get nodes -o go-template="$NODE_LINES"
  fi || stop 'kubectl cannot list the nodes.'
  while read -r name access rest; do
    [[ $name && ! ${seen[$name]-} ]] || continue
    seen[$name]=1 now='' marked[$name]='' barred[$name]='' tainted[$name]='' dead[$name]=''
    [[ $rest != *' ready='[FU]* ]] || dead[$name]=1
    for word in $rest; do
      key=${word%%=*}
      case $word in
        "label:$MARK=$RUN")
          [[ $dry_run ]] || tidy_up=1
          if [[ $access == cordoned ]]; then marked[$name]=1 access=open; fi ;;
        "label:$MARK="*) differences+=("node $name is cordoned by another drain script. Run that one with --undo") ;;
        cordon-taint) tainted[$name]=1 ;;
        taint:*) [[ ${dead[$name]} ]] || now+=" $word" ;;  # a dead node gets its taints at a limited rate
        label:*) now+=${watched[${key#label:}]:+ $word} ;;
        mark:*) [[ ! ${drained[$name]-} ]] || note_protection "node $name" "${word#mark:}" ;;
        uid=* | ready=*) [[ ${facts[$name]-} != *" $key="* ]] || now+=" $word" ;;  # the dump may lack these
        *) now+=" $word" ;;
      esac
    done
    [[ $access == open ]] || barred[$name]=1
    if [[ ! ${facts[$name]-} ]]; then
      differences+=("node $name is new")
    elif [[ ${drained[$name]-} ]]; then  # cordoned or not, it is to be emptied
      [[ ${facts[$name]#* } == "${now# }" ]] || differ "$name" "${facts[$name]#* }" "$now"
    elif [[ ${facts[$name]} != "$access$now" ]]; then
      differ "$name" "${facts[$name]}" "$access$now"
    fi
  done <<<"$answer"
  for name; do
    [[ ${seen[$name]-} ]] || differences+=("node $name has gone")
  done
}

# differ NODE BEFORE NOW: note the words that only one side has.
differ() {
  local word was='' is=''
  for word in $2; do [[ " $3 " == *" $word "* ]] || was+=" $word"; done
  for word in $3; do [[ " $2 " == *" $word "* ]] || is+=" $word"; done
  [[ ! $was$is ]] || differences+=("node $1 has changed:${was:+ it was$was}${was:+${is:+, and}}${is:+ it is$is}")
}

compare_workloads() {
  local kind name now IFS=,
  local -A current=()
  ((${#kinds[@]})) || return
  get "${!kinds[*]}" --all-namespaces -o go-template="$VERSION_LINES" || stop 'kubectl cannot list the workloads.'
  while IFS=' ' read -r kind name now; do current["$kind $name"]=$now; done <<<"$answer"
  for name in "${!versions[@]}"; do
    [[ ${current[$name]-} == "${versions[$name]}" ]] || differences+=("$name has been edited, scaled or replaced")
  done
}

# compare_pods all|needed MOVE...: a new pod always matters on a node that is to be emptied, or that these moves fill.
# With "all" so does every other difference, except in the pods of Jobs, which come and go.
compare_pods() {
  local i key who host have want spare
  local -A filled=() under_way=() taken=()
  for i in "${@:2}"; do
    if [[ ! ${gone[i]-} ]]; then
      filled[${to[i]}]=1
    elif ((step_of[i] == resume_at)); then
      under_way["${owner[i]} ${to[i]}"]=1 under_way["${owner[i]} -"]=1
    fi
  done
  for key in "${!found[@]}"; do expected[$key]=${expected[$key]-0}; done
  for key in "${!expected[@]}"; do
    who=${key% *} host=${key#* } have=${found[$key]-0} want=${expected[$key]}
    ((have != want)) || continue
    if ((have > want)) && [[ ! ${drained[$host]-} ]]; then
      add taken "$who" $((have - want))
      spare=$((${unsteered[$who]-0} - ${taken[$who]}))
      ((spare < 0)) || continue
    fi
    if [[ ${under_way[$key]-} && ($host == - || $have -lt $want) ]]; then
      continue
    elif [[ ($1 == all && $who != */Job/*) || ($have -gt $want && ${drained[$host]-}${filled[$host]-}) ]]; then
      [[ $host != - ]] || host='no node'
      differences+=("pods of $who on $host: $have, not $want")
    fi
  done
}

# compare all|needed MOVE...: stop if the cluster differs from the dump and the moves so far. Call look first.
compare() {
  local i
  compare_workloads
  compare_pods "$@"
  for i in "${@:2}"; do note_protections "$i"; done
  stop_if_different
}

stop_if_different() {
  ((${#differences[@]})) || return 0
  show_some "${differences[@]}"
  stop "the cluster is not the one that was dumped (differences: ${#differences[@]}). Dump it and plan again."
}

# An earlier run has got to the last step that has lost a pod. Every step before that one must be complete.
find_where_to_resume() {
  local i
  for i in "${!gone[@]}"; do resume_at=${step_of[i]}; done
  for i in "${!pod[@]}"; do
    if [[ ! ${gone[i]-} ]] && ((step_of[i] < resume_at)); then
      differences+=("pods that were to move after ${pod[i]} have gone already")
      return
    fi
  done
}
