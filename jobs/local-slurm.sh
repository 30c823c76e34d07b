#!/usr/bin/env bash
# Starts or stops a one-node SLURM on loopback, for trying the jobs out. It needs root, and keeps all in FOLDER.
#   jobs/local-slurm.sh start /tmp/slurm && export SLURM_CONF=/tmp/slurm/slurm.conf
#   jobs/local-slurm.sh stop /tmp/slurm
set -euo pipefail
PATH=$PATH:/usr/sbin
folder=$(realpath -m "${2:?usage: $0 start|stop FOLDER}")
export SLURM_CONF=$folder/slurm.conf

if [[ $1 == stop ]]; then
  timeout 10 scancel --me || true
  for daemon in slurmd slurmctld munged; do
    pid=$(cat "$folder/$daemon.pid" 2>/dev/null) || continue
    kill "$pid" || continue
    for _ in {1..50}; do
      if kill -0 "$pid" 2>/dev/null; then sleep 0.1; fi
    done
  done
  exit
fi
if ((EUID != 0)); then
  echo "slurmd starts jobs as their users, so this needs root." >&2
  exit 1
fi

host=$(hostname -s)
mkdir -p "$folder"/{state,spool}
chmod 755 "$folder"
# A requeued job waits until its old credential has expired.
cat >"$SLURM_CONF" <<CONFIGURATION
ClusterName=local
SlurmctldHost=$host(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmctldPort=16817
SlurmdPort=16818
SlurmUser=root
AuthInfo=socket=$folder/munge.sock,cred_expire=10
StateSaveLocation=$folder/state
SlurmdSpoolDir=$folder/spool
SlurmctldPidFile=$folder/slurmctld.pid
SlurmdPidFile=$folder/slurmd.pid
SlurmctldLogFile=$folder/slurmctld.log
SlurmdLogFile=$folder/slurmd.log
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=2,batch_sched_delay=0
SlurmdParameters=config_overrides
ReturnToService=2
NodeName=$host NodeAddr=127.0.0.1 CPUs=4
PartitionName=local Nodes=ALL Default=YES State=UP
CONFIGURATION

mungekey --create --force --keyfile="$folder/munge.key"
munged --force --key-file="$folder/munge.key" --socket="$folder/munge.sock" --pid-file="$folder/munged.pid" \
  --log-file="$folder/munged.log" --seed-file="$folder/munged.seed"
slurmctld -c
slurmd -c

for _ in {1..60}; do
  if [[ $(sinfo --noheader --format=%t) == idle ]]; then exit; fi
  sleep 0.5
done
echo "The node did not come up; see the logs in $folder." >&2
exit 1
