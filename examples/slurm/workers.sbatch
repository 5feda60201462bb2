#!/bin/bash
# One igo worker for each task of a job array. From examples/pid, on shared storage:
#
#     sbatch --export=ALL,IGO_SERVER=HOST:50051,IGO_TOKEN_FILE=$HOME/.igo-token ../slurm/workers.sbatch
#
#SBATCH --job-name=igo
#SBATCH --array=1-32
#SBATCH --cpus-per-task=1
#SBATCH --time=04:00:00
# A minute before the time limit, SIGTERM has the worker hand its candidate back.
#SBATCH --signal=B:TERM@60
set -e

# Whichever task starts first creates the session, and the others join it.
igo create pid.toml
exec igo work pid --worker "slurm-$SLURM_ARRAY_JOB_ID-$SLURM_ARRAY_TASK_ID" -- \
    python3 plant.py {kp} {ki} {kd} {filter} {windup}
