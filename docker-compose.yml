# A front and two portals behind nginx, on http://127.0.0.1:8080. docs/operations.md has the commands.
version: "3.9"

x-portal: &portal
  build: .
  command: serve --only portal --ldap-url ldaps://front:3636 --ca-file ${FERNBIND_CERTIFICATE:-/public/front.crt} --trusted-proxy uniquelocal
  restart: unless-stopped
  # The portals see the front's certificate, and nothing of its data folder.
  volumes: ["public:/public:ro"]
  depends_on:
    front: { condition: service_healthy }

services:
  front:
    build: .
    # The self-signed certificate is made for the host name.
    hostname: front
    command: serve --only ldap --tls-certificate ${FERNBIND_CERTIFICATE:-/public/front.crt} --metrics-port 9090
    restart: unless-stopped
    environment:
      FERNBIND_ROOT_PASSWORD: ${FERNBIND_ROOT_PASSWORD:-}
      FERNBIND_DIR: ${FERNBIND_DIR:-/data/embedded}
      FERNBIND_TLS_KEY: ${FERNBIND_TLS_KEY:-}
      # The project's own network, where the portals are.
      FERNBIND_TRUSTED_PORTAL: 10.0.0.0/8,172.16.0.0/12,192.168.0.0/16
      FERNBIND_UPSTREAM: ${FERNBIND_UPSTREAM:-}
      FERNBIND_UPSTREAM_BIND_DN: ${FERNBIND_UPSTREAM_BIND_DN:-}
      FERNBIND_UPSTREAM_PASSWORD: ${FERNBIND_UPSTREAM_PASSWORD:-}
      FERNBIND_UPSTREAM_START_TLS: ${FERNBIND_UPSTREAM_START_TLS:-}
    volumes: ["data:/data", "public:/public"]
    ports: ["127.0.0.1:3389:3389", "127.0.0.1:3636:3636"]
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://front:9090/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 5s
      retries: 12

  portal-1: *portal
  portal-2: *portal

  nginx:
    image: nginxinc/nginx-unprivileged:stable
    restart: unless-stopped
    volumes: ["./deploy/nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on: [portal-1, portal-2]

  # A sample upstream. deploy/openldap/front.env points the front at it.
  openldap:
    profiles: [openldap]
    build: deploy/openldap
    command: /var/lib/ldap ldap://openldap:1389
    environment:
      FERNBIND_UPSTREAM_PASSWORD: ${FERNBIND_UPSTREAM_PASSWORD:-}
      OPENLDAP_ADMIN_PASSWORD: ${OPENLDAP_ADMIN_PASSWORD:-}
    volumes: ["openldap:/var/lib/ldap"]

volumes:
  data:
  public:
  openldap:
