"""lib389-client.py URL DN, with the password on standard input. Runs lib389's two token calls."""
import json
import sys

import ldap
from lib389 import DirSrv
from lib389._constants import SER_LDAP_URL, SER_ROOT_DN, SER_ROOT_PW
from lib389.idm.account import Account

url, dn = sys.argv[1:]
instance = DirSrv()
instance.allocate({SER_LDAP_URL: url, SER_ROOT_DN: dn, SER_ROOT_PW: sys.stdin.read()})
instance.open(connOnly=True)
account = Account(instance, dn)
with_token = account.authenticate_sso_token(account.request_sso_token(), connOnly=True)
try:
    Account(with_token, dn).request_sso_token()
    renewal = "granted"
except ldap.UNWILLING_TO_PERFORM:
    renewal = "refused"
print(json.dumps({"whoAmI": with_token.whoami_s(), "renewal": renewal}))
