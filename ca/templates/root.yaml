version: 1
description: A self-signed root CA
days: 7305
ca: true
keyUsage: [digitalSignature, keyCertSign, cRLSign]
