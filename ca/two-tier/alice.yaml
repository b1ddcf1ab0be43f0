# A person's token, with a certificate from the issuing CA.
version: 1
extends: pkcs15
variables:
  name: alice
token:
  label: ${name}
keys:
  - label: auth
    type: ec:P-256
    usage: [sign]
    certificate:
      ca: pki/issuing
      template: client
      subject: /O=Example/CN=${name}
certificates:
  - label: root
    file: pki/root/ca.pem
