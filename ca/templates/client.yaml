version: 1
description: A person or device that logs in with TLS
days: 365
keyUsage: [digitalSignature]
extendedKeyUsage: [clientAuth]
alternativeNames:
  allow: [DNS, IP, email, URI]
