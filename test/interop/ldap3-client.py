"""ldap3-client.py URL DN, with the password on standard input. Prints what ldap3 makes of the server."""
import json
import sys

import ldap3

url, dn = sys.argv[1:]
server = ldap3.Server(url, get_info=ldap3.ALL)
connection = ldap3.Connection(server, dn, sys.stdin.read(), auto_bind=True, raise_exceptions=True)
connection.modify(dn, {"displayName": [(ldap3.MODIFY_REPLACE, ["Zoë"])]})
connection.search(dn, "(objectClass=person)", ldap3.BASE, attributes=["*", "+"])
entry = connection.entries[0]
pages = connection.extend.standard.paged_search(server.info.naming_contexts[0], "(uidNumber>=7)", paged_size=1)
print(json.dumps({
    "suffixes": server.info.naming_contexts,
    "required": sorted(server.schema.object_classes["person"].must_contain),
    "uidNumber": entry.uidNumber.value,
    "created": type(entry.createTimestamp.value).__name__,
    "displayName": entry.displayName.value,
    "pages": [found["dn"] for found in pages],
    "whoAmI": connection.extend.standard.who_am_i(),
}))
