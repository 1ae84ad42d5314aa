#!/bin/bash
# Runs the job-array recipe of docs/cluster.md, as it is written there, on a real Slurm with one node.
#
#   sudo scripts/test_slurm.sh
#
# Slurm gets its own configuration, and network, PID and mount namespaces with loopback only. Everything ends
# with this script. Needs Linux, root, iproute2, Debian's slurmctld, slurmd, slurm-client and munge, and the
# .venv that `make install` makes.
set -euo pipefail

BASE=/mnt  # where the test's folder is mounted, inside the namespaces only

outside() {
    local checkout
    checkout=$(realpath "$(dirname "$0")/..")
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    cp "$0" "$work/script"
    recipe "$checkout/docs/cluster.md" 1 > "$work/shards.sh"
    recipe "$checkout/docs/cluster.md" 2 > "$work/submit.sh"
    PATH=$checkout/.venv/bin:$PATH \
        setpriv --pdeathsig KILL unshare --net --mount --uts --pid --fork --kill-child --mount-proc \
        bash "$work/script" --inside "$work"
}

# The Nth block of code in the manual's part on Slurm.
recipe() {
    sed -n '/^[*#]* *Slurm\b/,$p' "$1" | awk -v n="$2" '/^```/ { fences++; next } fences == 2 * n - 1'
}

start_slurm() {
    hostname localhost
    ip link set lo up
    ip address add 127.0.0.2/8 dev lo  # with only 127.0.0.1, Slurm's look-ups find no IPv4
    mkdir -p $BASE/slurm/{state,spool}
    mungekey --create --keyfile $BASE/slurm/key
    munged --force --key-file $BASE/slurm/key --socket $BASE/slurm/munge --pid-file $BASE/slurm/munged.pid \
        --log-file $BASE/slurm/munged.log --seed-file $BASE/slurm/seed
    export SLURM_CONF=$BASE/slurm/slurm.conf
    # The node claims cores for three tasks at once, so some shards start while others are under way.
    cat > $SLURM_CONF <<CONF
ClusterName=test
SlurmctldHost=localhost
SlurmUser=root
AuthInfo=socket=$BASE/slurm/munge
StateSaveLocation=$BASE/slurm/state
SlurmdSpoolDir=$BASE/slurm/spool
SlurmctldPidFile=$BASE/slurm/slurmctld.pid
SlurmdPidFile=$BASE/slurm/slurmd.pid
SlurmctldLogFile=$BASE/slurm/slurmctld.log
SlurmdLogFile=$BASE/slurm/slurmd.log
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
MailProg=/bin/true
MinJobAge=3600
NodeName=localhost CPUs=12
PartitionName=all Nodes=localhost Default=YES
CONF
    slurmctld
    slurmd
    await prints idle sinfo --noheader --format %T
}

write_study() {
    cat > model.py <<'MODEL'
import os
import time
from pathlib import Path

TASK = os.environ.get("SLURM_ARRAY_TASK_ID")
CALLS, HOLD, HELD = (Path(f"/mnt/{name}-{TASK}") for name in ("calls", "hold", "held"))


def cost(x):
    """It counts a task's evaluations. A task that is to be held gets no further than 1,000."""
    with CALLS.open("a") as calls:
        calls.write(".")
    while HOLD.exists() and CALLS.stat().st_size > 1000:
        HELD.touch()
        time.sleep(0.2)
    if HOLD.exists():
        time.sleep(0.06)  # long enough for its trials to store journals
    return float(x @ x)
MODEL
    cat > study.yaml <<'SPEC'
problems:
  - {name: own, objective: "model.py:cost", dimension: 10, lower: -1, upper: 1}
  - {name: f1, benchmark: cec2010/f1, dimension: 100}
algorithms: [decc-g, cma-es]
runs: 24
budget: 200
SPEC
}

fail() {
    tail -n 20 slurm-*.out slurm/*.log || true
    echo "FAILED: $*"
    exit 1
}

prints() { [ "$("${@:2}")" = "$1" ]; }

await() {
    local deadline=$((SECONDS + 900))
    until "$@" &> /dev/null; do
        ((SECONDS < deadline)) || fail "gave up on: $*"
        sleep 1
    done
}

# Waits for all jobs, and checks how the tasks of an array have ended, in their order.
expect_states() {
    local states
    await prints "" squeue --noheader
    states=$(squeue --noheader --array --states all --jobs "$1" --format "%K %T" | sort -n | cut -d " " -f 2 | xargs)
    echo "Array $1: $states"
    [[ $states =~ ^$2$ ]] || fail "its tasks were to end as: $2"
}

expect_status() {
    lsgo status results | tee status.txt
    grep -Eq "$1" status.txt || fail "the status was to match: $1"
}

expect_same_bits() {
    python - <<'CHECK'
import pandas as pd

import lsgo_cluster

sharded, plain = (lsgo_cluster.load(folder).drop(columns="seconds") for folder in ("results", "plain"))
pd.testing.assert_frame_equal(sharded, plain, check_exact=True)
print(f"{len(sharded)} trials of {set(sharded.evaluations)} evaluations have the bits of a plain run.")
CHECK
}

inside() {
    local array
    mount --bind "$1" $BASE
    cd $BASE
    export HOME=$BASE/home
    mkdir $HOME
    start_slurm
    write_study
    lsgo run study.yaml --out plain --workers 8 --no-figures > /dev/null

    echo "== One task is cancelled mid-way, and another reaches its time limit."
    touch hold-2 hold-5
    source submit.sh
    await test -e held-2
    scancel "${array}_2"
    await test -e held-5
    scontrol update JobId="${array}_5" TimeLimit=1
    expect_states "$array" "COMPLETED CANCELLED COMPLETED COMPLETED TIMEOUT( COMPLETED){3}"
    tail -n 5 "slurm-${array}"_{1,2,5}.out
    expect_status " 0 failed, [1-9][0-9]* left"
    rm hold-* results/report/index.html  # it is written of an unfinished study too

    echo "== A shard of another spec is refused."
    sed -i "s/budget: 200/budget: 300/" study.yaml
    array=$(sbatch --parsable --array=2 shards.sh)
    expect_states "$array" FAILED
    cat "slurm-${array}_2.out"
    grep -q "budget was 200" "slurm-${array}_2.out" || fail "the refusal does not name the change"
    sed -i "s/budget: 300/budget: 200/" study.yaml

    echo "== The two are submitted again."
    expect_states "$(sbatch --parsable --array=2,5 shards.sh)" "COMPLETED COMPLETED"
    expect_status "96 done, 0 failed, 0 left"
    wc -c calls-[1-8]
    # Each needs 1,200, and was held with 200 of them in unfinished trials.
    (($(wc -c < calls-2) < 1400 && $(wc -c < calls-5) < 1400)) || fail "trials did not carry on from journals"
    expect_same_bits

    echo "== The budget is raised."
    sed -i "s/budget: 200/budget: 300/" study.yaml
    lsgo run study.yaml --out results --prepare --extend
    source submit.sh
    expect_states "$array" "COMPLETED( COMPLETED){7}"
    expect_status "96 done, 0 failed, 0 left"
    test -s results/report/index.html || fail "the second job wrote no report"
    lsgo run study.yaml --out plain --workers 8 --no-figures --extend > /dev/null
    expect_same_bits
    echo "PASSED: a job array ran a study on $(sinfo --version)."
}

case ${1:-} in
    --inside) inside "${@:2}" ;;
    *) outside ;;
esac
