# One image for every coldspace role: the commands, the Prefect server, the Dask scheduler and the workers.
# Build it from the top of the repository:  docker build -f docker/Dockerfile -t coldspace .

FROM python:3.11-slim-bookworm AS build
WORKDIR /src
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY kernels kernels
COPY catalog catalog
COPY tasks tasks
COPY flows flows
COPY cli cli
RUN python -m venv /opt/coldspace \
    && /opt/coldspace/bin/pip install --no-cache-dir -c constraints.txt .

FROM python:3.11-slim-bookworm
COPY --from=build /opt/coldspace /opt/coldspace
RUN useradd --create-home --uid 10001 coldspace
ENV PATH=/opt/coldspace/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    DO_NOT_TRACK=1 \
    PREFECT_SERVER_ANALYTICS_ENABLED=false
USER 10001
WORKDIR /home/coldspace
CMD ["coldspace", "--help"]
