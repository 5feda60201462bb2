# Tunes the oven of examples/pid. In this folder:
#
#     docker compose up --scale worker=4
services:
  tokens:
    extends: {file: parts.yaml, service: draw-secrets}
    command: [full, read]
    volumes:
      - tokens:/data

  server:
    extends: {file: parts.yaml, service: server}
    depends_on:
      tokens: {condition: service_completed_successfully}
    ports:
      - ${IGO_PUBLISH:-127.0.0.1:50051}:50051
    volumes:
      - data:/data

  session:
    extends: {file: parts.yaml, service: client}
    command: create /example/pid.toml
    depends_on:
      server: {condition: service_healthy}

  worker:
    extends: {file: parts.yaml, service: client}
    build:
      context: ..
      args:
        RUNTIME_IMAGE: ${IGO_PYTHON_IMAGE:-python:3.13-slim-bookworm}
    command: >-
      work pid --lease ${IGO_LEASE:-60s} --
      python3 /example/plant.py {kp} {ki} {kd} {filter} {windup}
    depends_on:
      session: {condition: service_completed_successfully}

volumes:
  data:
  tokens:
