#!/bin/sh
# Pass a design only if its H-infinity norm is proved to be within a limit, and keep the proof.
#
#   sh sample_systems/gate.sh MODEL LIMIT PROOF.npz

netcert hinf "${1:?MODEL}" --max "${2:?LIMIT}" --certificate "${3:?PROOF.npz}" --quiet > /dev/null
status=$?

case $status in
    0) echo "pass: the gain of $1 is at most $2, and $3 proves it" ;;
    1) echo "fail: $1 is unstable, or its gain is above $2" ;;
    3) echo "review: nothing was proved either way; run netcert hinf $1 --max $2 to see why" ;;
    *) echo "not checked: netcert stopped with status $status" ;;
esac
exit $status
