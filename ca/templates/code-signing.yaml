version: 1
description: Signing software and firmware
days: 365
keyUsage: [digitalSignature]
extendedKeyUsage: [codeSigning]
alternativeNames:
  allow: [email, URI]
