#!/usr/bin/env bash
# @SUMMARY@
#
# Written by bnp drain. It evicts pods and cordons nodes. It deletes no node and edits no workload.
# It needs bash 4.4 and kubectl, and acts on kubectl's current context.
# shellcheck disable=SC1003,SC1010,SC2016  # names and kubectl's templates are text, however much they look like code

usage() {
  echo 'usage: bash SCRIPT [--dry-run | --undo] [--timeout SECONDS]
  --dry-run   check the cluster, test the evictions and list the steps, but change nothing
  --undo      lift the cordons that a killed run has left
  --timeout   how long to wait for a pod to stop or be ready, or for a budget (default: 300)
After a stop, run it again to go on. Exit status: 0 done, 1 stopped, 2 bad usage, 130 interrupted.'
}

# The nodes after "empty" are cordoned first. Each step then cordons the other nodes that its pods could land on,
# evicts the pods, and waits until their replacements have a node. A wave ends by lifting those cordons, and waiting
# until the replacements are ready. A late_step opens the new nodes only when the old pods have gone.
#
#   move POD FROM TO OWNER    TO is "anywhere" if the plan has room on every node that is open
plan() {
  : @PLAN@
}

if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)); then
  echo "This script needs bash 4.4 or later, not $BASH_VERSION." >&2
  exit 2
fi

# ---- Reading the plan and the dump ----

readonly MARK=bnp/cordon  # a label on each node that we have cordoned, so that a later run knows it
readonly RUN=@RUN@        # its value
readonly BINDING_SECONDS=30  # the scheduler gets no longer than this, since other nodes are closed meanwhile

declare -a pod=() from=() to=() owner=() identity=() step_of=() gone=()  # by move
declare -a moves_in=() wave_of=() closed_in=() late=()                   # by step
declare -A drained=() closing=()                                         # sets of nodes
declare -A replicas=() ready_before=() least_ready=() label=()           # by owner, if its pods move
declare -A facts=() versions=() watched=() waiving=() kinds=()
declare -A expected=()  # by "OWNER NODE": the pods of the dump, with the moves so far
declare -A unsteered=() # by owner: how many pods may be on any node that stays
waves=0 steps=0

# shellcheck disable=SC2120 # a plan may empty no node
empty() { local name; for name; do drained[$name]=1; done; to_empty=${*:-no node}; }
wave() { waves=$((waves + 1)) closing=(); }
step() { steps=$((steps + 1)); wave_of[steps]=$waves late[steps]='' moves_in[steps]=''; }
late_step() { step; late[steps]=1; }
cordon() { local name; for name; do closing[$name]=1; done; }
uncordon() { local name; for name; do closing[$name]=''; done; }
move() {
  local name
  if [[ ! ${moves_in[steps]} ]]; then
    closed_in[steps]=''
    for name in "${!closing[@]}"; do closed_in[steps]+=${closing[$name]:+ $name}; done
  fi
  moves_in[steps]+=" ${#pod[@]}"
  pod+=("$1") from+=("$2") to+=("$3") owner+=("$4") identity+=("$1@$2") step_of+=("$steps")
}

watch_labels() { local key; for key; do watched[$key]=1; done; }
waivers() { local mark; for mark; do waiving[$mark]=1; done; }
node() { facts[$1]=${*:2}; }
runs() { local each; for each in "${@:2}"; do add expected "$each $1" 1; done; }
pending() { local each; for each; do add unsteered "$each" 1; done; }
workload() { replicas[$1]=$2 ready_before[$1]=$3 least_ready[$1]=$4 label[$1]=$5; }
version() { kinds[$1]=1 versions["$1 $2"]=$3; }

# add TABLE KEY NUMBER. The key stays out of the arithmetic, where bash would evaluate it.
add() {
  local -n table=$1
  local before=${table[$2]-0}
  table["$2"]=$((before + $3))
}

# ---- Talking to the cluster ----

say() { printf '%s\n' "$*"; }

stop() {
  say "Stopped $where: $*" >&2
  ((interrupts)) && exit 130
  exit 1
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
    answer=$(kube get "$@") && return 0
    sleep 1
  done
  return 1
}

# await SECONDS TEST...: repeat the test until it passes. It says in $awaited what is missing.
await() {
  local began=$SECONDS
  until "${@:2}"; do
    ((interrupts <= interrupts_borne)) || stop "interrupted while waiting for $awaited."
    ((SECONDS - began < $1)) || stop "waited $1 s for $awaited."
    if ((SECONDS - began < 3)); then sleep 0.3; else sleep 1; fi
  done
}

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

# look [MOVE...]: read the pods of these moves' workloads, or else all pods.
look() {
  local i key id name unique who host condition rest lines=''
  local -A values=()
  local pods=(pods --all-namespaces '--field-selector=status.phase!=Succeeded,status.phase!=Failed')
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
  state=() uid=() marks=() found=() made=() bound=() ready=()
  while read -r name host unique who condition rest; do
    id=$name@$host
    [[ $name && ! ${state[$id]-} ]] || continue
    state[$id]=$condition uid[$id]=$unique marks[$id]=$rest
    [[ $condition != leaving ]] || continue
    add found "$who $host" 1
    [[ ${replicas[$who]-} ]] || continue
    add made "$who" 1
    [[ $host == - ]] || add bound "$who" 1
    [[ $condition == unready ]] || add ready "$who" 1
  done <<<"$lines"
  (($#)) || set -- "${!pod[@]}"
  for i; do
    [[ ! ${gone[i]-} && ${state[${identity[i]}]-leaving} == leaving ]] || continue
    gone[i]=1
    add expected "${owner[i]} ${from[i]}" -1
    if [[ ${to[i]} == anywhere ]]; then add unsteered "${owner[i]}" 1; else add expected "${owner[i]} ${to[i]}" 1; fi
  done
}

# ---- Cordons ----

declare -A marked=()  # the nodes that we have cordoned
declare -A barred=()  # those that were cordoned already, which we leave alone

# The mark and the cordon change in one request, which fails if someone else has cordoned the node meanwhile.
readonly CLOSE='[{"op": "test", "path": "/spec/unschedulable", "value": null},
  {"op": "add", "path": "/spec/unschedulable", "value": true},
  {"op": "add", "path": "/metadata/labels/'${MARK/\//\~1}'", "value": "'$RUN'"}]'
readonly OPEN='{"metadata": {"labels": {"'$MARK'": null}}, "spec": {"unschedulable": null}}'
readonly UNMARK='{"metadata": {"labels": {"'$MARK'": null}}}'

# patch_nodes TYPE PATCH NODE...: given the names as arguments, kubectl would hold itself to five nodes a second.
patch_nodes() {
  local nodes
  (($# > 2)) || return 0
  printf -v nodes '{"apiVersion": "v1", "kind": "Node", "metadata": {"name": "%s"}}\n' "${@:3}"
  kube patch --type="$1" --patch="$2" -f - >/dev/null <<<"$nodes"
}

# Have these nodes and the ones to empty cordoned, and no others.
close_only() {
  local name close=() open=()
  local -A wanted=()
  for name in "$@" "${!drained[@]}"; do
    [[ ${wanted[$name]-}${marked[$name]-}${barred[$name]-} ]] || close+=("$name")
    wanted[$name]=1
  done
  for name in "${!marked[@]}"; do
    [[ ! ${marked[$name]} || ${wanted[$name]-} ]] || open+=("$name")
  done
  tidy_up=1
  patch_nodes json "$CLOSE" "${close[@]}" || stop 'a node cannot be cordoned, or someone else has just cordoned it.'
  for name in "${close[@]}"; do marked[$name]=1; done
  patch_nodes merge "$OPEN" "${open[@]}" || stop 'a node cannot be uncordoned.'
  for name in "${open[@]}"; do marked[$name]=''; done
}

# Patch every node that has our mark. It asks the cluster, since a call that failed may yet have done its work.
patch_marked() {
  local names
  get nodes --selector="$MARK=$RUN" -o 'jsonpath={.items[*].metadata.name}' || return 1
  read -ra names <<<"$answer"
  patch_nodes merge "$1" "${names[@]}"
}

# Within a trap, a bare return gives the script's status, so what this calls returns a number.
on_exit() {
  trap '' INT TERM HUP
  ((tidy_up)) || return 0
  if patch_marked "$OPEN" || patch_marked "$OPEN"; then
    say 'All cordons of this script are lifted.' >&2
  else
    say 'NODES MAY STILL BE CORDONED. Run this script again, or with --undo, when the cluster answers.' >&2
    exit 1
  fi
}

# ---- Is this still the cluster that was dumped? ----

readonly NODE_LINES='{{range .items}}
  {{- .metadata.name}} {{if .spec.unschedulable}}cordoned{{else}}open{{end}} uid={{.metadata.uid}}
  {{- range .status.conditions}}{{if eq .type "Ready"}} ready={{.status}}{{end}}{{end}}
  {{- range $key, $value := .status.allocatable}} {{$key}}={{$value}}{{end}}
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

note_protection() { [[ ${waiving[${2,,}]-} ]] || differences+=("$1 is now protected by $2"); }

compare_nodes() {
  local name access rest word key now
  local -A seen=()
  get nodes -o go-template="$NODE_LINES" || stop 'kubectl cannot list the nodes.'
  marked=() barred=()
  while read -r name access rest; do
    [[ $name ]] || continue
    seen[$name]=1 now=''
    for word in $rest; do
      key=${word%%=*}
      case $word in
        "label:$MARK=$RUN")
          [[ $dry_run ]] || tidy_up=1
          if [[ $access == cordoned ]]; then marked[$name]=1 access=open; fi ;;
        "label:$MARK="*) differences+=("node $name is cordoned by another drain script. Run that one with --undo") ;;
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
  for name in "${!facts[@]}"; do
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
  local -A filled=() in_flight=() taken=()
  for i in "${@:2}"; do
    if [[ ! ${gone[i]-} ]]; then
      filled[${to[i]}]=1
    elif ((step_of[i] == resume_at)); then
      in_flight["${owner[i]} ${to[i]}"]=1 in_flight["${owner[i]} -"]=1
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
    if [[ ${in_flight[$key]-} && ($host == - || $have -lt $want) ]]; then
      continue
    elif [[ ($1 == all && $who != */Job/*) || ($have -gt $want && ${drained[$host]-}${filled[$host]-}) ]]; then
      [[ $host != - ]] || host='no node'
      differences+=("pods of $who on $host: $have, not $want")
    fi
  done
}

# compare all|needed MOVE...: stop if the cluster differs from the dump and the moves so far. Call look first.
compare() {
  local i mark
  compare_workloads
  compare_pods "$@"
  for i in "${@:2}"; do
    for mark in ${marks[${identity[i]}]-}; do
      [[ ${gone[i]-} ]] || note_protection "${pod[i]}" "$mark"
    done
  done
  ((${#differences[@]})) || return 0
  printf '  %s\n' "${differences[@]:0:20}" >&2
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

# ---- Moving pods ----

# evict MOVE [OPTIONS]: fail if a disruption budget refuses for now. Any other failure is put in $fault.
evict() {
  local namespace=${pod[$1]%%/*} name=${pod[$1]#*/} reply
  reply=$(kube create --raw "/api/v1/namespaces/$namespace/pods/$name/eviction" -f - 2>&1 <<<'{
    "apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": "'"$name"'"},
    "deleteOptions": {"preconditions": {"uid": "'"${uid[${identity[$1]}]}"'"}'"${2-}"'}}') && return
  awaited="leave to evict ${pod[$1]}: ${reply%.}"
  [[ $reply == *TooManyRequests* ]] || fault="${pod[$1]} cannot be evicted: $reply"
  return 1
}

would_be_evicted() {
  evict "$1" ', "dryRun": ["All"]' && return
  [[ ! $fault ]] || stop "$fault"
  return 1
}

# Whether a workload keeps enough ready pods without this one.
can_spare() {
  local who=${owner[$1]}
  awaited="more pods of $who to be ready, before ${pod[$1]} goes"
  [[ ${state[${identity[$1]}]-} != ready || ${ready[$who]-0} -gt ${least_ready[$who]} ]]
}

may_go() { look "$1" && { [[ ${gone[$1]-} ]] || { can_spare "$1" && would_be_evicted "$1"; }; }; }

# The next three test the moves whose pods are evicted, in what look saw last.

have_stopped() {
  local i
  for i; do
    awaited="${pod[i]} to stop"
    [[ ! ${gone[i]-} || ! ${state[${identity[i]}]-} ]] || return
  done
}

# A StatefulSet makes the new pod only when the old one has gone.
are_replaced() {
  local i
  for i; do
    [[ ${made[${owner[i]}]-0} -ge ${replicas[${owner[i]}]} ]] || have_stopped "$i" || return
  done
}

have_landed() {
  local i
  for i; do
    awaited="the replacement of ${pod[i]} to get a node. kubectl describe pod says why it has none"
    [[ ! ${gone[i]-} || ${bound[${owner[i]}]-0} -ge ${replicas[${owner[i]}]} ]] || return
  done
}

are_ready() {
  local i who
  have_stopped "$@" || return
  for i; do
    who=${owner[i]}
    awaited="$who to have ${ready_before[$who]} ready pods. It has ${ready[$who]-0}"
    [[ ${ready[$who]-0} -ge ${ready_before[$who]} ]] || return
  done
}

# now TEST MOVE...: look again, and test. A long list of workloads costs more than it saves.
now() {
  if (($# > 100)); then look; else look "${@:2}"; fi
  "$@"
}

# land STEP MOVE...: see the replacements onto their nodes. A first Ctrl-C waits for this, or they could go anywhere.
land() {
  local i key interrupts_borne=1
  if [[ ${late[$1]} ]]; then
    await "$timeout" now have_stopped "${@:2}"
    # shellcheck disable=SC2086  # a list of nodes
    close_only ${closed_in[$1]}
  else
    await "$timeout" now are_replaced "${@:2}"
  fi
  have_landed "${@:2}" || await $((timeout < BINDING_SECONDS ? timeout : BINDING_SECONDS)) now have_landed "${@:2}"
  for i in "${@:2}"; do
    key="${owner[i]} ${to[i]}"
    [[ ! ${gone[i]-} || ${to[i]} == anywhere || ${found[$key]-0} -ge ${expected[$key]} ]] ||
      stop "the replacement of ${pod[i]} is not on ${to[i]}. Dump the cluster and plan again."
  done
}

show_move() { say "  ${pod[$1]}: ${from[$1]} -> ${to[$1]}"; }

run_step() {
  local i own closed held='' deadline=$((SECONDS + timeout))
  read -ra own <<<"${moves_in[$1]}"
  read -ra closed <<<"${closed_in[$1]}"
  for i in "${own[@]}"; do
    closed+=(${late[$1]:+"${to[i]}"})
    [[ ${gone[i]-} ]] || held=$i
  done
  if [[ ! $held ]] && have_landed "${own[@]}"; then return; fi  # an earlier run has done it
  while true; do
    unless_interrupted
    close_only "${closed[@]}"
    look "${own[@]}"
    held=''
    for i in "${own[@]}"; do
      [[ ! ${gone[i]-} && ! $fault && $interrupts == 0 ]] || continue
      if can_spare "$i" && evict "$i"; then
        show_move "$i"
        [[ ${state[${identity[i]}]} != ready ]] || add ready "${owner[i]}" -1
      else
        held=$i
      fi
    done
    land "$1" "${own[@]}"
    unless_interrupted
    [[ ! $fault ]] || stop "$fault"
    [[ $held ]] || return 0
    close_only  # the wait may be long, so the cluster gets its nodes back
    ((SECONDS < deadline)) || stop "${pod[held]} was held back for $timeout s."
    say "  ${pod[held]} waits for its budget, or for other pods to be ready"
    await "$timeout" may_go "$held"
  done
}

# The first wave of a run follows the full comparison, and needs no other.
run_wave() {
  local s own=()
  for ((s = 1; s <= steps; s++)); do
    ((wave_of[s] != $1)) || read -ra own <<<"${own[*]} ${moves_in[s]}"
  done
  where="in wave $1 of $waves"
  say "Wave $1 of $waves"
  if (($1 > first_wave)); then
    compare_nodes
    look
    compare needed "${own[@]}"
  fi
  for ((s = resume_at; s <= steps; s++)); do
    ((wave_of[s] == $1)) || continue
    where="in wave $1 of $waves, at step $s of $steps"
    run_step "$s"
  done
  where="at the end of wave $1 of $waves"
  close_only
  await "$timeout" now are_ready "${own[@]}"
}

# Ask the server, for one pod of each workload, whether it would evict it.
test_evictions() {
  local i
  local -A tested=()
  for i in "${!pod[@]}"; do
    [[ ! ${gone[i]-}${tested[${owner[i]}]-} ]] || continue
    tested[${owner[i]}]=1
    unless_interrupted
    await "$1" would_be_evicted "$i"
  done
}

show_steps() {
  local s i closed
  say "Would cordon and empty: $to_empty"
  for ((s = resume_at; s <= steps; s++)); do
    read -ra closed <<<"${closed_in[s]}"
    say "Wave ${wave_of[s]}, step $s, with ${#closed[@]} other nodes cordoned"
    for i in ${moves_in[s]}; do [[ ${gone[i]-} ]] || show_move "$i"; done
  done
  say 'The cluster is as dumped, and the evictions are allowed. Nothing was changed.'
}

main() {
  set -fu
  dry_run='' undo='' timeout=300 where='before any change' awaited='' fault='' answer=''
  interrupts=0 interrupts_borne=0 tidy_up=0 resume_at=1
  while (($#)); do
    case $1 in
      --dry-run) dry_run=1 ;;
      --undo) undo=1 ;;
      --timeout) timeout=${2-} && shift ;;
      --timeout=*) timeout=${1#*=} ;;
      -h | --help) usage && exit ;;
      *) usage >&2; exit 2 ;;
    esac
    shift
  done
  [[ $timeout =~ ^[1-9][0-9]{0,5}$ && $dry_run$undo != 11 ]] || { usage >&2; exit 2; }
  context=$(kubectl config current-context) || stop 'kubectl has no current context.'
  trap 'interrupts=$((interrupts + 1)); say "Stopping once the evicted pods have nodes. Again stops now." >&2' INT TERM HUP
  trap '' PIPE
  trap on_exit EXIT
  if [[ $undo ]]; then
    tidy_up=1
    exit
  fi

  plan
  dump
  say "Checking the cluster of context $context"
  compare_nodes
  ((tidy_up == 0)) || where='before going on'
  look
  find_where_to_resume
  compare all "${!pod[@]}"
  if ((${#gone[@]})); then
    say "Going on at step $resume_at of $steps. Moves made so far: ${#gone[@]} of ${#pod[@]}"
  elif [[ $dry_run ]]; then
    are_ready "${!pod[@]}" || stop "a run would wait for $awaited."
  else
    are_ready "${!pod[@]}" || await "$timeout" now are_ready "${!pod[@]}"
    test_evictions $((timeout < 10 ? timeout : 10))
  fi
  if [[ $dry_run ]]; then
    test_evictions 1
    show_steps
    exit
  fi

  first_wave=${wave_of[resume_at]-1}
  for ((w = first_wave; w <= waves; w++)); do run_wave "$w"; done
  where='at the last check'
  unless_interrupted
  close_only
  look
  compare_pods needed
  ((${#differences[@]} == 0)) || stop "${differences[0]}."
  patch_marked "$UNMARK" || stop "the label $MARK cannot be removed."
  tidy_up=0
  say "Done in $SECONDS s. Cordoned, with only daemons left: $to_empty"
}

# ---- The cluster as it was dumped ----
#
#   waivers KEY=VALUE...                               the values at which these marks do not protect
#   watch_labels KEY...                                the labels of nodes that matter to the moves
#   workload OWNER REPLICAS READY LEAST_READY LABEL    of the pods that move
#   version KIND NAME UID/GENERATION                   of their workloads
#   node NAME FACT...
#   runs NODE OWNER...                                 an owner for each pod
dump() {
  : @DUMP@
}

main "$@"
