# For Traefik 3's file provider. It is checked against the requests that Traefik documents, and not run in Traefik.
# The portal on id.example.com, and an app on a host of its own behind the portal's login. Start the portal with:
#   --portal-url https://id.example.com --cookie-domain example.com --redirect-host '*.example.com'
# If you turn Traefik's access log on, it holds the URLs under /enrol/, which are one-time links.
http:
  routers:
    portal:
      # /auth is only for a proxy's checks: the answer repeats the visitor's cookies, which scripts must not read.
      rule: Host(`id.example.com`) && !PathRegexp(`(?i)^/auth(/|$)`)
      service: portal
      tls: {}
    wiki:
      rule: Host(`wiki.example.com`)
      middlewares: [fernbind]
      service: wiki
      tls: {}
  middlewares:
    # Traefik's headers middleware, listed before this one with accessControlAllowOriginList, answers CORS preflights.
    fernbind:
      forwardAuth:
        # For members of either group. Plain /auth/forward lets every user in.
        address: http://portal:8080/auth/forward/group/staff,guests
        # Cookie and Authorization come back without Fernbind's credentials.
        authResponseHeaders: [Cookie, Authorization]
        # This also removes what the visitor sent under such a name, be it with underscores.
        authResponseHeadersRegex: (?i)^x.auth.request.
  services:
    portal:
      loadBalancer:
        servers: [{ url: "http://portal:8080" }]
    wiki:
      loadBalancer:
        servers: [{ url: "http://app:3000" }]
