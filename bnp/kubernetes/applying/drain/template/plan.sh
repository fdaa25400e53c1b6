# ---- Reading the plan and the dump ----

readonly MARK=bnp/cordon  # a label on each node that we have cordoned, so that a later run knows it
readonly RUN=@RUN@        # its value
readonly BINDING_SECONDS=30  # the scheduler gets no longer than this, since other nodes are closed meanwhile

declare -a pod=() from=() to=() planned=() owner=() identity=() step_of=()   # by move
declare -a gone=()                                                           # the moves whose old pod is evicted
declare -a blocking=()                                                       # those whose replacement waits for it
declare -a moves_in=() wave_of=() closed_in=() late=() by_taints=()          # by step
declare -A drained=() closing=()                                             # sets of nodes
declare -A moving=()                                                         # the set of identities
declare -A replicas=() ready_before=() least_ready=() label=()               # by owner, if its pods move
declare -A planned_requests=() preempting=() pending_before=()               # likewise
declare -A facts=() versions=() watched=() waiving=() kinds=()
declare -A expected=()  # by "OWNER NODE": the pods of the dump, with the moves so far
declare -A unsteered=() # by owner: how many pods may be on any node that stays
waves=0 steps=0

# shellcheck disable=SC2120 # a plan may empty no node
empty() { local name; for name; do drained[$name]=1; done; to_empty=("$@"); }
wave() { waves=$((waves + 1)) closing=(); }
step() { steps=$((steps + 1)); wave_of[steps]=$waves late[steps]='' moves_in[steps]=''; }
late_step() { step; late[steps]=1; }
await_taints() { by_taints[steps]=1; }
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
  planned+=("${5-$3}") moving["$1@$2"]=1
}

watch_labels() { local key; for key; do watched[$key]=1; done; }
waivers() { local mark; for mark; do waiving[$mark]=1; done; }
node() { facts[$1]=${*:2}; }
runs() { local each; for each in "${@:2}"; do add expected "$each $1" 1; done; }
pending() { local each; for each; do add unsteered "$each" 1; add pending_before "$each" 1; done; }
workload() { replicas[$1]=$2 ready_before[$1]=$3 least_ready[$1]=$4 label[$1]=$5; }
requesting() { planned_requests[$1]=${*:2}; }
may_preempt() { preempting[$1]=1; }
version() { kinds[$1]=1 versions["$1 $2"]=$3; }

# add TABLE KEY NUMBER. The key stays out of the arithmetic, where bash would evaluate it.
add() {
  local -n table=$1
  local before=${table[$2]-0}
  table["$2"]=$((before + $3))
}
