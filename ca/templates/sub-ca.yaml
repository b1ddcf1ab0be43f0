version: 1
description: A CA that issues certificates, but no further CAs
days: 1826
ca: true
pathLength: 0
# digitalSignature lets it sign OCSP responses itself.
keyUsage: [digitalSignature, keyCertSign, cRLSign]
alternativeNames:
  others: drop
