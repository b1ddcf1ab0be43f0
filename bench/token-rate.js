// Prints how many signatures a second the token gives when nothing else is done: in one session, and in one a core.
import { availableParallelism } from 'node:os';
import pkcs11js from 'pkcs11js';

const [module, pin, type] = process.argv.slice(2);
const SECONDS = 3;
const api = new pkcs11js.PKCS11();
api.load(module);
api.C_Initialize({ flags: pkcs11js.CKF_OS_LOCKING_OK });
const [slot] = api.C_GetSlotList(true);
const sessions = Array.from({ length: availableParallelism() }, () =>
  api.C_OpenSession(slot, pkcs11js.CKF_SERIAL_SESSION),
);
api.C_Login(sessions[0], pkcs11js.CKU_USER, pin);
api.C_FindObjectsInit(sessions[0], [{ type: pkcs11js.CKA_CLASS, value: pkcs11js.CKO_PRIVATE_KEY }]);
const key = api.C_FindObjects(sessions[0]);
api.C_FindObjectsFinal(sessions[0]);
const mechanism = { mechanism: type.startsWith('rsa') ? pkcs11js.CKM_RSA_PKCS : pkcs11js.CKM_ECDSA };

async function rate(used, call) {
  let count = 0;
  const end = performance.now() + SECONDS * 1000;
  const work = async (session) => {
    for (; performance.now() < end; count++) {
      api.C_SignInit(session, mechanism, key);
      await api[call](session, Buffer.alloc(32, 1), Buffer.alloc(512));
    }
  };
  await Promise.all(used.map(work));
  return count / SECONDS;
}

console.log(
  JSON.stringify({ one: await rate(sessions.slice(0, 1), 'C_Sign'), all: await rate(sessions, 'C_SignAsync') }),
);
api.C_Finalize();
