version: 1
description: A responder that signs OCSP answers for the CA
# Short, because clients do not check whether it was revoked.
days: 90
keyUsage: [digitalSignature]
extendedKeyUsage: [OCSPSigning]
ocspNoCheck: true
alternativeNames:
  allow: [DNS, URI]
