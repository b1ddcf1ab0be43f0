# The issuing CA, on a second token. With the root on another machine, write "subordinate: true" for "issuer" and "days".
version: 1
extends: pkcs15
token:
  label: issuing
keys:
  - label: issuing-ca
    type: ec:P-256
    authority:
      dir: pki/issuing
      subject: /O=Example/CN=Example Issuing CA
      days: 1826
      issuer: pki/root
      urls:
        crl: http://pki.example.org/issuing.crl
