version: 1
description: A token for one person or device, with a key and its TLS client certificate
extends: pkcs15
variables:
  ca: pki/issuing
  type: ec:P-256
token:
  label: ${name}
keys:
  - label: auth
    type: ${type}
    usage: [sign]
    certificate:
      ca: ${ca}
      template: client
      subject: /CN=${name}
certificates:
  - label: issuer
    file: ${ca}/ca.pem
