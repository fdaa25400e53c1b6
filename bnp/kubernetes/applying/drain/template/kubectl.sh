# ---- Talking to the cluster ----

say() { printf '%s\n' "$*"; }

stop() {
  say "Stopped $where: $*" >&2
  ((interrupts)) && exit 130
  exit 1
}

# Print the first of some reasons, each once.
show_some() {
  local line
  local -A shown=()
  for line; do
    [[ ${shown[$line]-} ]] || ((${#shown[@]} >= 20)) || say "  $line" >&2
    shown[$line]=1
  done
  ((${#shown[@]} <= 20)) || say "  and $((${#shown[@]} - 20)) more" >&2
}

unless_interrupted() { ((interrupts == 0)) || stop 'interrupted.'; }

# A call that has begun is finished even on Ctrl-C, so that we know what it did.
kube() (
  trap '' INT HUP
  exec kubectl --context="$context" --request-timeout=60s "$@"
)

# Put the output of kubectl get in $answer.
get() {
  local _
  for _ in 1 2 3; do
    answer=$(kube get "$@" <<<"${references-}") && return 0
    sleep 1
  done
  return 1
}

# reference API_VERSION KIND NAME [NAMESPACE]: given names as arguments, kubectl would hold itself to five a second.
reference() {
  printf '{"apiVersion": "%s", "kind": "%s", "metadata": {"name": "%s", "namespace": "%s"}}' "${@:1:3}" "${4-}"
}

# get_these REFERENCES OPTION...: what is not there is left out.
get_these() {
  local references=$1
  answer=''
  [[ ! $references ]] || get --ignore-not-found -f - "${@:2}"
}

say_waiting() {
  [[ $1 == "${last_awaited-}" ]] || say "  waiting for $1"
  last_awaited=$1
}

# await SECONDS TEST...: repeat the test until it passes. It says in $awaited what is missing.
await() {
  local began=$SECONDS
  until "${@:2}"; do
    [[ ! $fault || $interrupts_borne != 0 ]] || stop "$fault."
    ((interrupts <= interrupts_borne)) || stop "interrupted while waiting for $awaited."
    ((SECONDS - began < $1)) || stop "waited $1 s for $awaited."
    ((SECONDS - began < 10)) || say_waiting "$awaited"
    if ((SECONDS - began < 3)); then sleep 0.3; elif ((SECONDS - began < 15)); then sleep 1; else sleep 3; fi
  done
}

readonly NOT_ENDED='status.phase!=Succeeded,status.phase!=Failed'
readonly POD_LINES='{{range .items}}{{$m := .metadata}}{{$owner := printf "Pod/%s" $m.name}}{{$state := "unready"}}
  {{- range $i, $_ := $m.ownerReferences}}
    {{- if or .controller (eq $i 0)}}{{$owner = printf "%s/%s" .kind .name}}{{end}}{{end}}
  {{- range .status.conditions}}{{if and (eq .type "Ready") (eq .status "True")}}{{$state = "ready"}}{{end}}{{end}}
  {{- if $m.deletionTimestamp}}{{$state = "leaving"}}{{end}}
  {{- $m.namespace}}/{{$m.name}} {{or .spec.nodeName "-"}} {{$m.uid}} {{$m.namespace}}/{{$owner}} {{$state}}
  {{- template "marks" $m.annotations}}{{template "marks" $m.labels}}
{{end}}{{define "marks"}}{{range $key, $value := .}}
  {{- if eq $key @PODMARKS@}} {{$key}}={{urlquery $value}}{{end}}{{end}}{{end}}'
declare -A state=() uid=() marks=()   # by "POD@NODE", since a StatefulSet gives the new pod the old name
declare -A found=()                   # by "OWNER NODE"
declare -A made=() bound=() ready=()  # by owner
declare -A is_ready=()                # by pod
declare -A unfinished=()              # by node that is to be emptied: a terminating pod on it

# look [MOVE...]: read the pods of these moves' workloads, or else all pods.
look() {
  local i key id name unique who host condition rest lines=''
  local -A values=()
  local pods=(pods --all-namespaces --field-selector="$NOT_ENDED")
  for i; do
    key=${label[${owner[i]}]}
    [[ $key ]] || { values=(); break; }
    values[${key%%=*}]+=,${key#*=}
  done
  ((${#values[@]})) || values[-]=''
  for key in "${!values[@]}"; do
    get "${pods[@]}" --selector="${values[$key]:+$key in (${values[$key]#,})}" -o go-template="$POD_LINES" ||
      stop 'kubectl cannot list the pods.'
    lines+=$answer$'\n'
  done
  state=() uid=() marks=() found=() made=() bound=() ready=() is_ready=() unfinished=()
  while read -r name host unique who condition rest; do
    id=$name@$host
    [[ $name && ! ${state[$id]-} ]] || continue
    state[$id]=$condition uid[$id]=$unique marks[$id]=$rest
    if [[ $condition == leaving ]]; then
      [[ ! ${drained[$host]-} || $who == */DaemonSet/* || $who == */Node/* ]] || unfinished[$host]=$name
      continue
    fi
    add found "$who $host" 1
    [[ ${replicas[$who]-} ]] || continue
    add made "$who" 1
    [[ $host == - ]] || add bound "$who" 1
    [[ $condition == unready ]] || { add ready "$who" 1; is_ready[$name]=1; }
  done <<<"$lines"
  (($#)) || set -- "${!pod[@]}"
  for i; do
    [[ ! ${gone[i]-} && ${state[${identity[i]}]-leaving} == leaving ]] || continue
    gone[i]=1
    add expected "${owner[i]} ${from[i]}" -1
    if [[ ${to[i]} == anywhere ]]; then add unsteered "${owner[i]}" 1; else add expected "${owner[i]} ${to[i]}" 1; fi
  done
}
