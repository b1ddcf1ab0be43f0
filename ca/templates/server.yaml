version: 1
description: A TLS server
days: 365
keyUsage: [digitalSignature, keyEncipherment]
extendedKeyUsage: [serverAuth]
alternativeNames:
  allow: [DNS, IP, URI]
  required: true
  fromSubject: true
