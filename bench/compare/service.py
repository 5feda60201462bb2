"""`auto` from `igo serve` over gRPC, with one Ask and one Tell an evaluation."""

import contextlib
import os
import re
import socket
import subprocess
from collections.abc import Generator, Iterable, Mapping
from typing import Any

import numpy as np
from google.protobuf.message import Message

from igo.v1 import optimizer_pb2 as wire
from igo.v1 import session_pb2, space_pb2

from .channel import Channel
from .problems import CHOICES, INTEGER_LEVELS, Vector
from .trial import Over, Trial


def spec_of(trial: Trial) -> session_pb2.SessionSpec:
    """Has the parameters in the order of the problem's vector, and names no algorithm."""
    problem = trial.problem
    spec = session_pb2.SessionSpec(
        max_evaluations=trial.budget, seed=trial.seed, noisy=problem.noisy
    )
    bounds = list(zip(problem.lower, problem.upper, strict=True))
    alike = len(set(bounds)) == 1
    for j, (low, high) in enumerate(bounds[:1] if alike else bounds):
        real = space_pb2.Real(min=low, max=high)
        spec.parameters.add(name=f"x{j}", size=len(bounds) if alike else 1, real=real)
    if problem.integers:
        integer = space_pb2.Integer(min=0, max=INTEGER_LEVELS - 1)
        spec.parameters.add(name="integers", size=problem.integers, integer=integer)
    if problem.choices:
        categorical = space_pb2.Categorical(choices=map(str, range(CHOICES)))
        spec.parameters.add(name="choices", size=problem.choices, categorical=categorical)
    if problem.bits:
        spec.parameters.add(name="bits", size=problem.bits, binary=space_pb2.Binary())
    return spec


def calls(trial: Trial) -> Generator[Message, Any, None]:
    """Yields the requests of one session, and takes their replies."""
    spec = spec_of(trial)
    names = [parameter.name for parameter in spec.parameters]

    def vector(values: Mapping[str, space_pb2.Value]) -> Vector:
        lists = (values[name].ListFields()[0][1].values for name in names)
        return np.array([entry for entries in lists for entry in entries], dtype=float)

    session = (yield wire.CreateSessionRequest(spec=spec)).session.id
    ask = wire.AskRequest(session=session, no_wait=True)
    moves, asked = trial.moves(), None
    with contextlib.suppress(StopIteration, Over):
        while True:
            if told := moves.send(asked):
                result = wire.CandidateResult(candidate_id=told[0], value=told[1])
                yield wire.TellRequest(session=session, results=[result])
            reply = None if told else (yield ask)
            asked = (reply.candidate.id, vector(reply.candidate.values)) if reply else None
    if trial.problem.noisy:
        status = yield wire.GetSessionRequest(session=session)
        trial.recommend(vector(status.session.recommendation.values))


def play_on(channel: Channel, trials: list[Trial]) -> None:
    """Runs the trials' sessions side by side."""
    requests = {session: next(session) for session in map(calls, trials)}
    while requests:
        replies = zip(list(requests), channel.call(list(requests.values())), strict=True)
        for session, reply in replies:
            try:
                requests[session] = session.send(reply)
            except StopIteration:
                del requests[session]


def play(trials: list[Trial]) -> None:
    """Runs each trial as a session of a new server, from the `igo` on PATH."""
    command = ["igo", "serve", "--store", "memory", "--listen", "127.0.0.1:0"]
    # A token or certificate that the user has set would lock this client out.
    plain = {name: value for name, value in os.environ.items() if not name.startswith("IGO_")}
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, env=plain) as server:
        try:
            port = port_in(server.stderr or [])
            with socket.create_connection(("127.0.0.1", port)) as connection:
                play_on(Channel(connection), trials)
        finally:
            server.kill()


def port_in(log: Iterable[str]) -> int:
    said = ""
    for line in log:
        if found := re.search(r"listening on \S*:(\d+)", line):
            return int(found[1])
        said += line
    raise RuntimeError(f"igo serve did not start: {said}")
