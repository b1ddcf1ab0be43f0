version: 1
description: A token that holds a new root CA
extends: pkcs15
variables:
  label: root
  dir: pki/root
  type: ec:P-384
  days: 7305
token:
  label: ${label}
keys:
  - label: ${label}-ca
    type: ${type}
    authority:
      dir: ${dir}
      subject: /O=${organization}/CN=${name}
      days: ${days}
