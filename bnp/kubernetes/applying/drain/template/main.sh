# ---- The run as a whole ----

show_steps() {
  local s i closed
  say "Would cordon and empty: ${to_empty[*]:-no node}"
  for ((s = resume_at; s <= steps; s++)); do
    read -ra closed <<<"${closed_in[s]}"
    say "Wave ${wave_of[s]}, step $s, with ${#closed[@]} other nodes cordoned"
    for i in ${moves_in[s]}; do [[ ${gone[i]-} ]] || show_move "$i"; done
  done
  say 'The cluster is as dumped, the evictions are allowed, and the replacements would be admitted and have room.'
  say 'Nothing was changed.'
}

has_finished() {
  look
  compare_pods needed
  ((${#differences[@]} == 0)) || stop "${differences[0]}."
  are_empty
}

taints_are_lifted() {
  compare_nodes
  have_no_cordon_taint "${!reopened[@]}"
}

finish() {
  local name emptied=''
  where='at the last check'
  unless_interrupted
  close_only
  ((${#reopened[@]} == 0)) || await "$timeout" taints_are_lifted
  await "$timeout" has_finished
  patch_marked "$UNMARK" || stop "the label $MARK cannot be removed."
  tidy_up=0
  for name in "${to_empty[@]}"; do
    if [[ ${unfinished[$name]-} ]]; then
      say "Cordoned but NOT EMPTY: $name is not ready, so pods such as ${unfinished[$name]} stay until it is deleted."
    else
      emptied+=" $name"
    fi
  done
  say "Done in $SECONDS s. Cordoned, with only daemons left:${emptied:- no node}"
}

main() {
  set -fu
  dry_run='' undo='' timeout=300 where='before any change' awaited='' fault='' answer=''
  rehearsing='' interrupts=0 interrupts_borne=0 tidy_up=0 resume_at=1 in_flight=0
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
  trap 'interrupts=$((interrupts + 1)); say "Stopping once the evicted pods have nodes. Again stops now." >&2' \
    INT TERM HUP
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
  find_api_path
  find_quotas
  ((${#gone[@]} == 0)) || say "Going on at step $resume_at of $steps. Moves made so far: ${#gone[@]} of ${#pod[@]}"
  if [[ $dry_run || ${#gone[@]} == 0 ]]; then
    await "$timeout" rehearse
  else  # a replacement may be waiting for its step, and holding up the checks of the later ones
    list_all_footprints
  fi
  show_warnings
  if [[ $dry_run ]]; then
    show_steps
    exit
  fi

  first_wave=${wave_of[resume_at]-1}
  for ((w = first_wave; w <= waves; w++)); do run_wave "$w"; done
  finish
}

# ---- The cluster as it was dumped ----
#
#   waivers KEY=VALUE...                               the values at which these marks do not protect
#   watch_labels KEY...                                the labels of nodes that matter to the moves
#   workload OWNER REPLICAS READY LEAST_READY LABEL    of the pods that move
#   requesting OWNER RESOURCE=LEAST..MOST...           what the plan allows for in a replacement
#   may_preempt OWNER                                  other pods may have a lower priority
#   version KIND NAME UID/GENERATION                   of their workloads
#   node NAME FACT...
#   runs NODE OWNER...                                 an owner for each pod
dump() {
  : @DUMP@
}

main "$@"
