version: 1
description: A token that holds a new issuing CA, signed by a root
extends: pkcs15
variables:
  label: issuing
  dir: pki/issuing
  issuer: pki/root
  type: ec:P-256
  days: 1826
token:
  label: ${label}
keys:
  - label: ${label}-ca
    type: ${type}
    authority:
      dir: ${dir}
      subject: /O=${organization}/CN=${name}
      days: ${days}
      issuer: ${issuer}
options:
  offline:
    description: Only write a request, for a root on another machine to sign
    keys:
      - label: ${label}-ca
        type: ${type}
        authority:
          dir: ${dir}
          subject: /O=${organization}/CN=${name}
          subordinate: true
