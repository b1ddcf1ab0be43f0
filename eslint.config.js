import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** A folder of src/ may import only from those after it. */
const LAYERS = ['cli', 'profile', 'ca', 'inspect', 'pkcs15', 'token', 'card', 'formats'];
/** Packages that only one folder may load. */
const OWNERS = {
  'graphene-pk11': 'token',
  pkcs11js: 'token',
  pcsclite: 'card',
  'better-sqlite3': 'ca',
  'yargs-parser': 'cli',
};

const layerRules = LAYERS.map((layer, index) => ({
  files: [`src/${layer}/**`],
  rules: {
    'no-restricted-syntax': [
      'error',
      ...LAYERS.slice(0, index).map((above) => ({
        selector: `[source.value=/^(\\.\\.\\u002F)+${above}\\u002F/]`,
        message: `Imports point down: ${layer}/ may not import from ${above}/.`,
      })),
      ...Object.entries(OWNERS)
        .filter(([, owner]) => owner !== layer)
        .map(([name, owner]) => ({ selector: `[source.value='${name}']`, message: `Only ${owner}/ loads ${name}.` })),
    ],
  },
}));

export default defineConfig(
  { ignores: ['dist', 'coverage', 'tokensmith-demo'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      'max-lines': ['error', { max: 300, skipBlankLines: true, skipComments: true }],
    },
  },
  ...layerRules,
  {
    files: ['src/**/*.ts'],
    ignores: ['src/cli/**'],
    rules: {
      'no-console': 'error',
      'no-restricted-properties': [
        'error',
        ...['stdout', 'stderr', 'exit', 'exitCode'].map((property) => ({
          object: 'process',
          property,
          message: 'Only cli/ prints or exits.',
        })),
      ],
    },
  },
);
