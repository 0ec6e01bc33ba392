"""Reads a JSON list of requests on standard input, and prints each as python3-oauthlib signs it."""
import json
import sys

from oauthlib.oauth1 import Client

signed = []
for request in json.load(sys.stdin):
    client = Client(request["key"], client_secret=request["secret"], **request.get("options", {}))
    url, headers, body = client.sign(request["url"], request.get("method", "GET"), request.get("body"), request.get("headers"))
    signed.append({"url": url, "method": request.get("method", "GET"), "headers": headers, "body": body or None})
json.dump(signed, sys.stdout)
