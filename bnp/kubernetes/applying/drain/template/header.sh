#!/usr/bin/env bash
# @SUMMARY@
#
# Written by bnp drain, release @VERSION@. It evicts pods and cordons nodes. It deletes no node and edits no workload.
# It needs bash 4.4 and kubectl, and acts on kubectl's current context.
# shellcheck disable=SC1003,SC1010,SC2016  # names and kubectl's templates are text, however much they look like code

usage() {
  echo 'usage: bash SCRIPT [--dry-run | --undo] [--timeout SECONDS]
  --dry-run   check the cluster, test the evictions and the replacements, and list the steps, but change nothing
  --undo      lift the cordons that a killed run has left
  --timeout   how long to wait for a pod to stop or be ready, or for a check to pass (default: 300)
After a stop, run it again to go on. Exit status: 0 done, 1 stopped, 2 bad usage, 130 interrupted.'
}

# The nodes after "empty" are cordoned first. Each step then cordons the other nodes that its pods could land on,
# evicts the pods, and waits until their replacements have a node. A wave ends by lifting those cordons, and waiting
# until the replacements are ready. A late_step opens the new nodes only when the old pods have gone.
#
#   move POD FROM TO OWNER [NODE]    TO is "anywhere" if the plan has room on every open node. NODE is then one of them
#   await_taints                     the step waits until its cordons are taints too, since a spread goes by those
plan() {
  : @PLAN@
}

if ((BASH_VERSINFO[0] * 100 + BASH_VERSINFO[1] < 404)); then
  echo "This script needs bash 4.4 or later, not $BASH_VERSION." >&2
  exit 2
fi
