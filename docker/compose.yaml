# coldspace as a service. Copy env.example to .env and fill it in, then:
#   docker compose up --build --detach --scale worker=4
name: coldspace

x-coldspace: &coldspace
  image: coldspace:local
  pull_policy: never
  init: true
  restart: unless-stopped

services:
  postgres:
    image: postgres:17-alpine
    restart: unless-stopped
    environment:
      POSTGRES_USER: prefect
      POSTGRES_DB: prefect
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, prefect]
      interval: 5s
      retries: 20

  prefect:
    <<: *coldspace
    pull_policy: build
    build:
      context: ..
      dockerfile: docker/Dockerfile
    command: [prefect, server, start, --host, 0.0.0.0, --port, "4200"]
    environment:
      PREFECT_SERVER_DATABASE_DRIVER: postgresql+asyncpg
      PREFECT_SERVER_DATABASE_HOST: postgres
      PREFECT_SERVER_DATABASE_NAME: prefect
      PREFECT_SERVER_DATABASE_USER: prefect
      PREFECT_SERVER_DATABASE_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      PREFECT_SERVER_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in .env}
      PREFECT_SERVER_UI_API_URL: http://127.0.0.1:4200/api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /home/coldspace/ui
    ports:
      - 127.0.0.1:4200:4200
    depends_on:
      postgres: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:4200/api/health', timeout=5)"]
      interval: 10s
      start_period: 90s

  scheduler:
    <<: *coldspace
    command: [dask, scheduler, --host, 0.0.0.0, --port, "8786", --dashboard-address, "0.0.0.0:8787"]
    ports:
      - 127.0.0.1:8787:8787
    depends_on:
      prefect: { condition: service_started }  # whose build makes the image
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8787/health', timeout=5)"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *coldspace
    command: [dask, worker, "tcp://scheduler:8786", --nthreads, "1", --memory-limit, 2GB, --dashboard-address, "127.0.0.1:8790"]
    environment:
      # Dask's default hands every freed array back to the system, which slows the analysis.
      DASK_DISTRIBUTED__NANNY__PRE_SPAWN_ENVIRON__MALLOC_TRIM_THRESHOLD_: "536870912"
      MALLOC_MMAP_MAX_: "0"
      MALLOC_ARENA_MAX: "1"
    depends_on:
      scheduler: { condition: service_healthy }
    deploy:
      replicas: 2
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8790/health', timeout=5)"]
      interval: 10s
      start_period: 30s

  s3:
    image: rclone/rclone:1.71
    restart: unless-stopped
    entrypoint: [sh, -c]
    command: ["mkdir -p /data/orbits /data/results && exec rclone serve s3 /data --addr 0.0.0.0:9000"]
    environment:
      RCLONE_AUTH_KEY: '"${S3_KEY:?set it in .env},${S3_SECRET:?set it in .env}"'
    ports:
      - 127.0.0.1:9000:9000
    volumes:
      - s3:/data
    healthcheck:
      test: [CMD, nc, -z, 127.0.0.1, "9000"]
      interval: 10s

  serve:
    <<: *coldspace
    command: [coldspace, serve]
    environment:
      COLDSPACE_CONFIG: /etc/coldspace/coldspace.toml
      COLDSPACE_CLUSTER__SCHEDULER: tcp://scheduler:8786
      COLDSPACE_S3__SOURCES__ENDPOINT_URL: http://s3:9000
      COLDSPACE_S3__SOURCES__KEY: ${S3_KEY:?set it in .env}
      COLDSPACE_S3__SOURCES__SECRET: ${S3_SECRET:?set it in .env}
      COLDSPACE_S3__ARCHIVE__ENDPOINT_URL: http://s3:9000
      COLDSPACE_S3__ARCHIVE__KEY: ${S3_KEY:?set it in .env}
      COLDSPACE_S3__ARCHIVE__SECRET: ${S3_SECRET:?set it in .env}
      PREFECT_API_URL: http://prefect:4200/api
      PREFECT_API_AUTH_STRING: admin:${PREFECT_PASSWORD:?set it in .env}
      PREFECT_RUNNER_SERVER_ENABLE: "true"
      PREFECT_RUNNER_SERVER_HOST: 127.0.0.1
      PREFECT_RUNNER_SERVER_PORT: "8080"
    volumes:
      - ./coldspace.toml:/etc/coldspace/coldspace.toml:ro
    depends_on:
      prefect: { condition: service_healthy }
      scheduler: { condition: service_healthy }
      s3: { condition: service_healthy }
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as u; u.urlopen('http://127.0.0.1:8080/health', timeout=5)"]
      interval: 20s
      start_period: 60s

volumes:
  postgres:
  s3:
