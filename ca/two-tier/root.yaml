# The root: a key on its own token, and a CA directory beside this file.
version: 1
extends: pkcs15
token:
  label: root
keys:
  - label: root-ca
    type: ec:P-384
    authority:
      dir: pki/root
      subject: /O=Example/CN=Example Root CA
      days: 7305
      urls:
        crl: http://pki.example.org/root.crl
