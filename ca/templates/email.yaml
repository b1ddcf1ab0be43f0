version: 1
description: S/MIME signing and encryption
days: 730
keyUsage: [digitalSignature, keyEncipherment, keyAgreement]
extendedKeyUsage: [emailProtection]
alternativeNames:
  allow: [email]
  required: true
  fromSubject: true
