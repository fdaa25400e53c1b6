# ---- Moving pods ----

may_go() {
  look "$1"
  [[ ! ${gone[$1]-} ]] || return 0
  list_all_footprints
  read_controllers "$1"
  short_of_pods=()
  can_spare "$1" && is_safe "$1" && evict "$1" dry
}

# The next tests are of the moves whose pods are evicted, in what look saw last.

# Only its kubelet ends a pod, so one on a dead node is not waited for.
have_stopped() {
  local i
  for i; do
    awaited="${pod[i]} to stop"
    [[ ! ${gone[i]-} || ! ${state[${identity[i]}]-} || ${dead[${from[i]}]-} ]] || return
  done
}

are_replaced() {
  local i who
  for i; do
    who=${owner[i]}
    [[ ${gone[i]-} && ${made[$who]-0} -lt $((${replicas[$who]} + ${pending_before[$who]-0})) ]] || continue
    have_stopped "$i" && awaited="$who to create the replacement of ${pod[i]}. kubectl describe says why it has not"
    return 1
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

# Whether no pod is terminating on a node that is to be emptied, as far as it has a kubelet to end it.
are_empty() {
  local name
  for name in "${!unfinished[@]}"; do
    awaited="${unfinished[$name]} to stop, since $name is not empty until then"
    [[ ${dead[$name]-} ]] || return
  done
}

# A controller follows each cordon with a taint, and may be many seconds behind. The scheduler heeds both.
have_no_cordon_taint() {
  local name
  for name; do
    awaited="$name to lose the taint of its cordon"
    [[ ! ${tainted[$name]-} || ${marked[$name]-}${barred[$name]-} ]] || return
  done
}

# nodes_are_set STEP: its nodes are as dumped, and the taints have caught up with its cordons where that matters.
nodes_are_set() {
  local i name targets=() sources=()
  for i in ${moves_in[$1]}; do targets+=("${planned[i]}") sources+=("${from[i]}"); done
  if [[ ${by_taints[$1]-} ]]; then compare_nodes; else compare_nodes "${targets[@]}" "${sources[@]}"; fi
  stop_if_different
  have_no_cordon_taint "${targets[@]}" || return
  for name in ${by_taints[$1]:+"${!marked[@]}"}; do
    awaited="$name to get the taint of its cordon"
    [[ ! ${marked[$name]} || ${tainted[$name]} ]] || return
  done
}

# now TEST MOVE...: look again, and test. A long list of workloads costs more than it saves.
now() {
  if (($# > 100)); then look; else look "${@:2}"; fi
  "$@"
}

# land STEP MOVE...: see the replacements onto their nodes. A first Ctrl-C waits for this, or they could go anywhere.
# Where a replacement waits for the old pod, the time for that comes on top: to give up would only strand it.
land() {
  local i key stopping=0 interrupts_borne=1
  for i in "${@:2}"; do
    [[ ${grace[${pod[i]}]-0} -le $stopping ]] || stopping=${grace[${pod[i]}]}
  done
  if [[ ${late[$1]} ]]; then
    await $((timeout + stopping)) now have_stopped "${@:2}"
    # shellcheck disable=SC2086  # a list of nodes
    close_only ${closed_in[$1]}
    await "$timeout" nodes_are_set "$1"
  fi
  await $((timeout + stopping)) now are_replaced "${@:2}"
  have_landed "${@:2}" || await $((timeout < BINDING_SECONDS ? timeout : BINDING_SECONDS)) now have_landed "${@:2}"
  for i in "${@:2}"; do
    key="${owner[i]} ${to[i]}"
    [[ ! ${gone[i]-} || ${to[i]} == anywhere || ${found[$key]-0} -ge ${expected[$key]} ]] ||
      stop "the replacement of ${pod[i]} is not on ${to[i]}. Dump the cluster and plan again."
  done
}

show_move() { say "  ${pod[$1]}: ${from[$1]} -> ${to[$1]}"; }

run_step() {
  local i own closed held='' reason deadline=''
  read -ra own <<<"${moves_in[$1]}"
  read -ra closed <<<"${closed_in[$1]}"
  for i in "${own[@]}"; do
    closed+=(${late[$1]:+"${planned[i]}"})
    if [[ ${gone[i]-} ]]; then in_flight=$1; else held=$i; fi
  done
  if [[ ! $held ]] && have_landed "${own[@]}"; then in_flight=0 && return; fi  # an earlier run has done it
  while true; do
    unless_interrupted
    close_only "${closed[@]}"
    await "$timeout" nodes_are_set "$1"
    read_controllers "${own[@]}"
    look "${own[@]}"
    for i in "${own[@]}"; do note_protections "$i"; done
    stop_if_different
    held='' used=() listed=() short_of_pods=()
    for i in "${own[@]}"; do
      [[ ! ${gone[i]-} && ! $fault && $interrupts == 0 ]] || continue
      if can_spare "$i" && is_safe "$i" && in_flight=$1 && evict "$i"; then
        show_move "$i"
        deadline=''
        take_room "${planned[i]}" "$admitted" 1
        [[ ${state[${identity[i]}]} != ready ]] || add ready "${owner[i]}" -1
      else
        held=$i reason=$awaited
      fi
    done
    land "$1" "${own[@]}"
    in_flight=0
    unless_interrupted
    [[ ! $fault ]] || stop "$fault."
    [[ $held ]] || return 0
    close_only  # the wait may be long, so the cluster gets its nodes back
    deadline=${deadline:-$((SECONDS + timeout))}
    ((SECONDS < deadline)) || stop "${pod[held]} was held back for $timeout s, and waits for $reason."
    say_waiting "$reason"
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
    list_all_footprints
    find_quotas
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
