# PostGIS, an S3 server that holds the demo data, and the daemon, at http://localhost:8000/.
#
#   docker compose up
#   HARVESTER_SOURCE=s3://my-bucket/prefix docker compose up
#
# docs/containers.md has the rest.
name: harvester

x-logging: &bounded-logs
  driver: json-file
  options: { max-size: 10m, max-file: "5" }

# With HARVESTER_SOURCE set, the demo's services get a profile, which nothing turns on.
x-demo: &demo-only
  - ${HARVESTER_SOURCE:+demo}

services:
  harvester:
    build: .
    restart: unless-stopped
    mem_limit: ${MEMORY_LIMIT:-4g}
    logging: *bounded-logs
    ports:
      - 127.0.0.1:8000:8000
    environment:
      HARVESTER_DB: postgresql://harvester@db/harvester
      PGPASSWORD: ${POSTGRES_PASSWORD:-harvester}
      # The demo's endpoint is in this file alone, so it never applies to another source.
      HARVESTER_CONFIG: /etc/harvester.toml
      HARVESTER_WORKERS: ${HARVESTER_WORKERS:-2} # each may take 1 GB of the memory limit
      # Each of these is handed on only where the shell or .env sets it.
      HARVESTER_SOURCE:
      HARVESTER_SOURCE_ID:
      HARVESTER_ANON:
      HARVESTER_ENDPOINT_URL:
      HARVESTER_PUBLIC_ENDPOINT:
      HARVESTER_PUBLIC_URL:
      HARVESTER_EVERY:
      HARVESTER_COLLECTION:
      HARVESTER_API_TOKENS:
      HARVESTER_EVENTS_TOKEN:
      HARVESTER_PUBLIC_STATUS:
      HARVESTER_LOG_FORMAT:
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_SESSION_TOKEN:
      AWS_REGION:
      AWS_DEFAULT_REGION:
    volumes:
      - ./docker/harvester.toml:/etc/harvester.toml:ro
      - data:/data
    depends_on:
      db:
        condition: service_healthy
      seed:
        condition: service_completed_successfully
        required: false

  db:
    image: postgis/postgis:17-3.5
    platform: linux/amd64 # the only one published; an ARM machine emulates it
    restart: unless-stopped
    mem_limit: ${DB_MEMORY_LIMIT:-2g}
    logging: *bounded-logs
    shm_size: 256m # parallel queries outgrow Docker's 64 MB
    environment:
      POSTGRES_USER: harvester
      POSTGRES_DB: harvester
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-harvester}
    volumes:
      - db:/var/lib/postgresql/data
    healthcheck:
      # Over TCP, because the server that sets up a new database listens on its socket alone.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, harvester]
      interval: 5s
      start_period: 2m

  # It keeps its objects in memory and checks no password, so it is for the demo only.
  s3:
    image: motoserver/moto:5.2.6
    profiles: *demo-only
    mem_limit: 512m
    logging: *bounded-logs
    init: true
    ports:
      - 127.0.0.1:9000:5000
    healthcheck:
      test: [CMD, python3, -c, "import socket; socket.create_connection(('127.0.0.1', 5000))"]
      interval: 5s
      start_period: 1m

  seed:
    build: .
    profiles: *demo-only
    mem_limit: 512m
    logging: *bounded-logs
    entrypoint: [python3, /seed_demo.py]
    command: [http://s3:5000, demo]
    healthcheck:
      disable: true
    volumes:
      - ./docker/seed_demo.py:/seed_demo.py:ro
    depends_on:
      s3:
        condition: service_healthy

volumes:
  data:
  db:
