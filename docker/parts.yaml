# What the services of compose.yaml and postgres.yaml extend.
services:
  igo:
    build:
      context: ..
      dockerfile: docker/Dockerfile
      args:
        RUST_IMAGE: ${IGO_RUST_IMAGE:-rust:1.95-slim-bookworm}
        RUNTIME_IMAGE: ${IGO_RUNTIME_IMAGE:-debian:bookworm-slim}
        PREBUILT: ${IGO_PREBUILT:-}

  # Fills each file that its command names with a random secret, unless it has one.
  draw-secrets:
    extends: {service: igo}
    entrypoint:
      - sh
      - -ec
      - for file; do [ -s $$file ] || od -An -tx1 -N32 /dev/urandom | tr -d ' \n' >$$file; done
      - sh
    healthcheck: {disable: true}

  server:
    extends: {service: igo}
    environment:
      IGO_TOKEN_FILE: /tokens/full
      IGO_READ_TOKEN_FILE: /tokens/read
    restart: unless-stopped
    volumes:
      - tokens:/tokens:ro

  client:
    extends: {service: igo}
    environment:
      IGO_SERVER: server:50051
      IGO_TOKEN_FILE: /tokens/full
    healthcheck: {disable: true}
    # Reaps the children that a solver leaves behind.
    init: true
    volumes:
      - ../examples/pid:/example:ro
      - tokens:/tokens:ro
