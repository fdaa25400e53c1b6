# ---- Cordons ----

declare -A marked=()   # the nodes that we have cordoned
declare -A reopened=() # those from which we have lifted a cordon
declare -A barred=()   # those that were cordoned already, which we leave alone

# The mark and the cordon change in one request, which fails if someone else has cordoned the node meanwhile.
readonly CLOSE='[{"op": "test", "path": "/spec/unschedulable", "value": null},
  {"op": "add", "path": "/spec/unschedulable", "value": true},
  {"op": "add", "path": "/metadata/labels/'${MARK/\//\~1}'", "value": "'$RUN'"}]'
readonly OPEN='{"metadata": {"labels": {"'$MARK'": null}}, "spec": {"unschedulable": null}}'
readonly UNMARK='{"metadata": {"labels": {"'$MARK'": null}}}'

node_references() { local name; for name; do reference v1 Node "$name"; done; }

# patch_nodes TYPE PATCH NODE...
patch_nodes() {
  (($# > 2)) || return 0
  node_references "${@:3}" | kube patch --type="$1" --patch="$2" -f - >/dev/null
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
  for name in "${open[@]}"; do marked[$name]='' reopened[$name]=1; done
}

# Patch every node that has our mark. It asks the cluster, since a call that failed may yet have done its work.
patch_marked() {
  local names
  get nodes --selector="$MARK=$RUN" -o 'jsonpath={.items[*].metadata.name}' || return 1
  read -ra names <<<"$answer"
  patch_nodes merge "$1" "${names[@]}"
}

# A pending replacement of a high priority would preempt on the first full node that opens. So it gets its old node
# back before the others open. While its old pod is still there it has no such place, and this prints its name.
return_replacements() {
  local i sources=() pending=() interrupts=0 fault=''
  for i in ${moves_in[in_flight]}; do [[ ! ${preempting[${owner[i]}]-} ]] || pending+=("$i"); done
  ((${#pending[@]})) || return 0
  look "${pending[@]}"
  for i in "${pending[@]}"; do
    if have_landed "$i" || ! are_replaced "$i"; then continue; fi
    [[ ! ${state[${identity[i]}]-} ]] || { say "${pod[i]}"; return 0; }
    [[ ! ${marked[${from[i]}]-} ]] || sources+=("${from[i]}")
  done
  ((${#sources[@]})) || return 0
  patch_nodes merge "$OPEN" "${sources[@]}" && await "$BINDING_SECONDS" now have_landed "${pending[@]}" >/dev/null
}

# Within a trap, a bare return gives the script's status, so what this calls returns a number.
on_exit() {
  local stuck=''
  trap '' INT TERM HUP
  ((tidy_up)) || return 0
  ((in_flight == 0)) || stuck=$(return_replacements 2>/dev/null)
  if [[ $stuck ]]; then
    say "NODES ARE STILL CORDONED, since the replacement of $stuck is pending and could preempt other pods." >&2
    say "Run this script again, or with --undo when $stuck has gone." >&2
  elif patch_marked "$OPEN" || patch_marked "$OPEN"; then
    say 'All cordons of this script are lifted.' >&2
  else
    say 'NODES MAY STILL BE CORDONED. Run this script again, or with --undo, when the cluster answers.' >&2
    exit 1
  fi
}
