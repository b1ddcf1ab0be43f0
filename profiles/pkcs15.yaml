version: 1
description: An SO PIN, a user PIN and an optional PUK for each; no keys
pins:
  user: { minLength: 4 }
  puk: { minLength: 4 }
  so: { minLength: 4 }
  soPuk: { minLength: 4 }
options:
  onepin:
    description: A user PIN and its PUK, with no SO PIN
    pins:
      so: none
  direct-cert:
    description: Certificates inside the PKCS#15 certificate directory
    pkcs15:
      directCertificates: true
  digits:
    description: Only digits in PINs, so that they can be typed on a PIN pad
    pins:
      user: { characters: digits }
      puk: { characters: digits }
  small:
    description: Changes nothing, as a token sizes its own storage; here for OpenSC's scripts
