# POSTGRES_PASSWORD=... docker compose up --build [--wait]
# Add `--profile standby` before `up` for a streaming standby.

x-server: &server
  build: .
  restart: unless-stopped
  shm_size: 1gb
  environment:
    PGDATA: /var/lib/postgresql/data
    POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to the password of user postgres}

services:
  primary:
    <<: *server
    ports:
      - "127.0.0.1:${PRIMARY_PORT:-5432}:5432"
    volumes:
      - primary:/var/lib/postgresql/data

  standby:
    <<: *server
    profiles: [standby]
    depends_on:
      primary:
        condition: service_healthy
    user: postgres
    entrypoint: [graphite-pg-standby, primary]
    ports:
      - "127.0.0.1:${STANDBY_PORT:-5433}:5432"
    volumes:
      - standby:/var/lib/postgresql/data

volumes:
  primary:
  standby:
