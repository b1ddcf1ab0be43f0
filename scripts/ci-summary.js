// Prints the closing line of .ci/run. A check that failed, or a test run that broke off, counts as a failure.
import { readFileSync } from 'node:fs';

const [reportFile, testsStatus, failedChecks] = process.argv.slice(2);
const report = JSON.parse(readFileSync(reportFile, 'utf8') || '{}');
const { numPassedTests: passed = 0, numFailedTests: failedTests = 0, numPendingTests: skipped = 0 } = report;
const failed = Math.max(failedTests, testsStatus !== '0' || passed === 0 ? 1 : 0) + Number(failedChecks);

if (skipped > 0) console.log(`${skipped} tests were skipped`);
console.log(`${passed} passed, ${failed} failed`);
process.exitCode = failed > 0 ? 1 : 0;
