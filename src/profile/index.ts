export { type ApplyOptions, applyProfile } from './apply.js';
export { applyBatch, type BatchOptions, type BatchRow, planBatch } from './batch/batch.js';
export { describeProfile, listProfiles, type ProfileInfo } from './describe.js';
export { loadProfile, type LoadProfileOptions } from './load.js';
export { initOptionsOf, type Profile } from './model.js';
export { planProfile } from './plan/plan.js';
export type { Change, Plan } from './plan/step.js';
export type { PlanOptions } from './plan/target.js';
export { profileJsonSchema } from './schema.js';
