import os
import signal

from harness import ROOT, eventually


def test_the_array_script_runs_as_plain_shell_and_hands_back_on_sigterm(server, client, spawn):
    """Slurm itself is not involved: this sets the variables and sends the signal that it would."""
    environment = {**os.environ, "IGO_SERVER": server.address, "SLURM_ARRAY_JOB_ID": "7"}
    tasks = [
        spawn(
            ["bash", "../slurm/workers.sbatch"],
            cwd=ROOT / "examples/pid",
            env={**environment, "SLURM_ARRAY_TASK_ID": number},
        )
        for number in "12"
    ]
    eventually(client.sessions)
    session = client.session("pid")
    eventually(lambda: {"slurm-7-1", "slurm-7-2"} == {e.worker for e in session.evaluations()})
    for task in tasks:
        task.send_signal(signal.SIGTERM)
        task.wait()
    assert (session.leases(), session.status().failures) == ([], 0)
