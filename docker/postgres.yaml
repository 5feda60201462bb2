# Moves the store to PostgreSQL, and adds a second server that takes over if the first dies:
#
#     docker compose -f compose.yaml -f postgres.yaml up --scale worker=4

# Not a flag, which `ps` would show.
x-serve: &serve
  - sh
  - -ec
  - IGO_STORE=postgres://igo:$$(cat /database/password)@postgres/igo exec igo serve

x-either-server: &either-server
  IGO_SERVER: server:50051,standby:50051

services:
  password:
    extends: {file: parts.yaml, service: draw-secrets}
    command: [password]
    volumes:
      - password:/data

  postgres:
    image: ${IGO_POSTGRES_IMAGE:-postgres:15-bookworm}
    depends_on:
      password: {condition: service_completed_successfully}
    environment:
      POSTGRES_USER: igo
      POSTGRES_PASSWORD_FILE: /database/password
    healthcheck:
      # Over TCP, which stays closed while the database is being set up.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, igo]
      interval: 2s
      start_period: 60s
    restart: unless-stopped
    volumes:
      - database:/var/lib/postgresql/data
      - password:/database:ro

  server:
    entrypoint: *serve
    depends_on:
      postgres: {condition: service_healthy}
    volumes:
      - password:/database:ro

  standby:
    extends: {file: parts.yaml, service: server}
    entrypoint: *serve
    depends_on:
      server: {condition: service_healthy}
    ports:
      - ${IGO_PUBLISH_STANDBY:-127.0.0.1:50052}:50051
    volumes:
      - password:/database:ro

  session:
    environment: *either-server

  worker:
    environment: *either-server

volumes:
  database:
  password:
