# export STREAMSEG_TOKEN=$(openssl rand -hex 16)
# docker compose -f deploy/compose.yaml up --build
x-streamseg: &streamseg
  build: {context: .., dockerfile: deploy/docker/Dockerfile}
  environment:
    STREAMSEG_REDIS: redis://redis:6379
    STREAMSEG_TOKEN: ${STREAMSEG_TOKEN:?set it to the live page's password}
  depends_on:
    redis: {condition: service_healthy}
  restart: unless-stopped
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  redis:
    image: redis:7.4-alpine
    command: redis-server --appendonly yes --maxmemory 1gb --maxmemory-policy noeviction
    volumes: ["redis:/data"]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      retries: 60
    restart: unless-stopped

  worker-1:
    <<: *streamseg
    ports: ["127.0.0.1:8642:8642"]

  worker-2:
    <<: *streamseg
    ports: ["127.0.0.1:8643:8642"]

  learner:
    <<: *streamseg
    command: learn
    healthcheck: {disable: true}

  notify:
    <<: *streamseg
    command: notify /etc/streamseg/site.toml
    volumes: ["./site:/etc/streamseg:ro"]
    healthcheck: {disable: true}

  feed:
    <<: *streamseg
    command: demo --feed-only
    healthcheck: {disable: true}

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    ports: ["127.0.0.1:9090:9090"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_SECURITY_ADMIN_PASSWORD: ${STREAMSEG_TOKEN}
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/streamseg.json
    volumes:
      - ./grafana/provisioning:/etc/grafana/provisioning:ro
      - ./grafana/dashboards:/etc/grafana/dashboards:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  redis:
  prometheus:
