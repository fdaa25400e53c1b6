# ---- What a pod takes of its node, and asks of the scheduler ----

# to_number RESOURCE QUANTITY: put it in $number, in millicores or whole units, rounded up as the scheduler does.
to_number() {
  local divisor power suffix decimal=kMGTPE binary=KMGTPE
  [[ $2 =~ ^\+?([0-9]+)\.?([0-9]*)([numkMGTPE]|[KMGTPE]i|[eE][-+]?[0-9]+)?$ ]] || stop "$1=$2 is not a quantity."
  number=$((10#${BASH_REMATCH[1]}${BASH_REMATCH[2]})) power=$((-${#BASH_REMATCH[2]})) suffix=${BASH_REMATCH[3]}
  case $suffix in
    '') ;;
    n) ((power -= 9)) ;;
    u) ((power -= 6)) ;;
    m) ((power -= 3)) ;;
    ?i) binary=${binary%%"${suffix%i}"*} && ((number *= 1024 ** (${#binary} + 1))) ;;
    ?) decimal=${decimal%%"$suffix"*} && ((power += 3 * (${#decimal} + 1))) ;;
    *) ((power += ${suffix:1})) ;;
  esac
  [[ $1 != cpu ]] || ((power += 3))
  divisor=$((10 ** (power < 0 ? -power : 0)))
  number=$(((number * 10 ** (power > 0 ? power : 0) + divisor - 1) / divisor))
}

declare -A totals=()  # the results of add_up, since replicas share them

# add_up PARTS: put what a pod requests in $total, as words RESOURCE=NUMBER.
# Containers and sidecars run side by side, and each other init container runs beside the sidecars before it.
# A pod that is being resized holds what is allocated to it, if that is more.
add_up() {
  total=${totals[:$1]-}
  [[ ! $total ]] || return 0
  local word name steady peak
  local -A running=() starting=() allocated=() whole=() overhead=() names=()
  for word in $1; do
    name=${word#*:} name=${name%%=*} names[$name]=1
    to_number "$name" "${word#*=}"
    steady=${running[$name]-0} peak=${starting[$name]-0}
    case ${word%%:*} in
      container) running[$name]=$((steady + number)) ;;
      init) starting[$name]=$((steady + number > peak ? steady + number : peak)) ;;
      allocated) add allocated "$name" "$number" ;;
      pod) whole[$name]=$number ;;
      overhead) overhead[$name]=$number ;;
    esac
  done
  total='pods=1'
  for name in "${!names[@]}"; do
    number=0
    for peak in "${running[$name]-0}" "${starting[$name]-0}" "${allocated[$name]-0}"; do
      ((peak <= number)) || number=$peak
    done
    total+=" $name=$((${whole[$name]-$number} + ${overhead[$name]-0}))"
  done
  totals[:$1]=$total
}

# value_in WORDS KEY: put the value of the word KEY=VALUE in $value. Fail if there is none.
value_in() {
  value=" $1"
  [[ $value == *" $2="* ]] || { value=0; return 1; }
  value=${value#*" $2="} value=${value%% *}
}

# One line for a pod, with the fields that note_footprints reads. A term of anti-affinity is written as
# TOPOLOGY_KEY,SCOPE,LABEL=VALUE,... It leaves out the parts of a selector that are no equation, and so picks more pods.
readonly FOOTPRINT='{{define "pod"}}{{$s := .spec}}{{$a := $s.affinity -}}
  pod|{{.metadata.namespace}}/{{or .metadata.name ""}}|{{or $s.nodeName ""}}|{{or .metadata.deletionTimestamp ""}}|
  {{- or $s.terminationGracePeriodSeconds 0}}|{{range .metadata.finalizers}}{{.}} {{end}}|
  {{- range $key, $value := .metadata.labels}}{{$key}}={{$value}} {{end}}|
  {{- range $a.podAntiAffinity.requiredDuringSchedulingIgnoredDuringExecution}}{{$scope := "own"}}
    {{- range $key, $_ := .}}{{if eq $key "namespaces" "namespaceSelector"}}{{$scope = "any"}}{{end}}{{end}}
    {{- .topologyKey}},{{$scope}}{{range $key, $value := .labelSelector.matchLabels}},{{$key}}={{$value}}{{end}}
    {{- range .labelSelector.matchExpressions}}{{if eq .operator "In"}}{{if eq (len .values) 1 -}}
      ,{{.key}}={{index .values 0}}{{end}}{{end}}{{end}} {{end}}|
  {{- template "ports" $s}}|
  {{- range $s.volumes}}{{with .persistentVolumeClaim}}{{.claimName}} {{end}}{{end}}|
  {{- range $s.initContainers}}{{$part := "init"}}{{if .restartPolicy}}{{$part = "container"}}{{end}}
    {{- range $key, $value := .resources.requests}} {{$part}}:{{$key}}={{$value}}{{end}}{{end}}
  {{- range $s.containers}}{{range $key, $value := .resources.requests}} container:{{$key}}={{$value}}{{end}}{{end}}
  {{- range .status.containerStatuses}}
    {{- range $key, $value := .allocatedResources}} allocated:{{$key}}={{$value}}{{end}}{{end}}
  {{- range $key, $value := $s.resources.requests}} pod:{{$key}}={{$value}}{{end}}
  {{- range $key, $value := $s.overhead}} overhead:{{$key}}={{$value}}{{end -}}
  |priority={{or $s.priority 0}}|preemptionPolicy={{or $s.preemptionPolicy "PreemptLowerPriority" -}}
  |schedulerName={{$s.schedulerName}}|schedulingGates={{$s.schedulingGates}}|nodeSelector={{$s.nodeSelector -}}
  |nodeAffinity={{$a.nodeAffinity.requiredDuringSchedulingIgnoredDuringExecution -}}
  |podAffinity={{$a.podAffinity.requiredDuringSchedulingIgnoredDuringExecution -}}
  |podAntiAffinity={{$a.podAntiAffinity.requiredDuringSchedulingIgnoredDuringExecution -}}
  |topologySpreadConstraints={{range $s.topologySpreadConstraints}}
    {{- if eq .whenUnsatisfiable "DoNotSchedule"}}{{.}}{{end}}{{end -}}
  |tolerations={{range $s.tolerations}}{{or .key "*"}}={{or .value ""}}:{{or .effect "*"}} {{end -}}
  |hostPorts={{template "ports" $s}}|resourceClaims={{$s.resourceClaims}}
{{end}}{{define "ports"}}{{range .containers}}{{range .ports}}{{with .hostPort}}{{.}} {{end}}{{end}}{{end}}
  {{- range .initContainers}}{{range .ports}}{{with .hostPort}}{{.}} {{end}}{{end}}{{end}}{{end -}}
{{if eq .kind "Pod"}}{{template "pod" .}}{{else}}{{range .items}}{{template "pod" .}}{{end}}{{end}}'

declare -A node_of=() grace=() finalizers=() labels=() avoids=() ports=() claims=() requests=() rules=()  # by pod
declare -A terminating=()  # by pod: its node
declare -A used=()         # by "NODE RESOURCE". As for the scheduler, a terminating pod keeps its room
declare -A listed=()       # the nodes for which that is up to date

# note_footprints LINES: the name of the last pod is left in $noted.
note_footprints() {
  local fields IFS=' '
  while IFS='|' read -ra fields; do
    [[ ${fields[0]-} == pod ]] || continue
    noted=${fields[1]}
    add_up "${fields[10]}"
    node_of[$noted]=${fields[2]} grace[$noted]=${fields[4]} finalizers[$noted]=${fields[5]% }
    labels[$noted]=${fields[6]} avoids[$noted]=${fields[7]} ports[$noted]=${fields[8]} claims[$noted]=${fields[9]}
    requests[$noted]=$total
    printf -v total '%s|' "${fields[@]:11}"
    rules[$noted]=$total
    [[ ${fields[2]} ]] || continue
    take_room "${fields[2]}" "$noted" 1
    [[ ! ${fields[3]} ]] || terminating[$noted]=${fields[2]}
  done <<<"$1"
}

# take_room NODE POD 1|-1
take_room() {
  local word
  for word in ${requests[$2]}; do add used "$1 ${word%=*}" $(($3 * ${word#*=})); done
}

list_all_footprints() {
  local name
  get pods --all-namespaces --field-selector="$NOT_ENDED" -o go-template="$FOOTPRINT" ||
    stop 'kubectl cannot list the pods.'
  used=() terminating=()
  for name in "${!facts[@]}"; do listed[$name]=1; done
  note_footprints "$answer"
}

list_footprints_on() {
  [[ ! ${listed[$1]-} ]] || return 0
  get pods --all-namespaces --field-selector="$NOT_ENDED,spec.nodeName=$1" -o go-template="$FOOTPRINT" ||
    stop 'kubectl cannot list the pods.'
  listed[$1]=1
  note_footprints "$answer"
}
