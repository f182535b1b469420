# Joins a plant to a centre. Add it to another example with -f.
#   kubectl create secret generic centre-token --from-literal=token=TOKEN
site:
  tokenSecret: centre-token
  allow: deploy
  allowTo:
    - to: [{ ipBlock: { cidr: 203.0.113.10/32 } }]
      ports: [{ port: 7422 }]
services:
  control-plane:
    # With this list it may dial the API server, the centre, and nothing else outside the release.
    allowTo:
      - to: [{ ipBlock: { cidr: 192.0.2.1/32 } }]
        ports: [{ port: 6443 }]
