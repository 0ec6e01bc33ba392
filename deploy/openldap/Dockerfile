FROM debian:bookworm-slim
RUN apt-get update \
  && DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends slapd \
  && rm -rf /var/lib/apt/lists/* /var/lib/ldap/*
COPY start /usr/local/bin/start-openldap
USER openldap
ENTRYPOINT ["start-openldap"]
