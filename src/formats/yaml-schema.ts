/** Schema parts for `YamlFile`, where every scalar arrives as text. Their number and boolean arms are for editors. */
import * as z from 'zod';
import { isTokensmithError, TokensmithError } from '../errors.js';
import { quoted } from './text.js';

/** A mapping in which an unknown key is an error that suggests the nearest known one. */
export function section<Shape extends z.ZodRawShape>(shape: Shape): z.ZodObject<Shape, z.core.$strict> {
  return z.strictObject(shape, { error: () => Object.keys(shape).join(' ') });
}

/** Text that one of our parsers reads. Its error and hint are reported with the line. */
export function parsed<T>(parse: (text: string) => T, also?: z.ZodType<number | boolean>): z.ZodType<T> {
  const input: z.ZodType<string | number | boolean> = also ? z.union([z.string(), also]) : z.string();
  return input.transform((value, context) => {
    try {
      return parse(String(value));
    } catch (error) {
      if (!isTokensmithError(error)) throw error;
      context.issues.push({ code: 'custom', message: error.message, params: { hint: error.hint }, input: value });
      return z.NEVER;
    }
  });
}

/** Any text, also one that looks like a number. */
export function text(): z.ZodType<string> {
  return parsed((value) => value, z.number());
}

export function wholeNumber(min: number, max: number): z.ZodType<number> {
  return parsed((value) => {
    if (/^\d+$/.test(value) && Number(value) >= min && Number(value) <= max) return Number(value);
    throw new TokensmithError('INVALID_INPUT', `${quoted(value)} is not a whole number from ${min} to ${max}`);
  }, z.number());
}

export function flag(): z.ZodType<boolean> {
  return parsed((value) => {
    if (/^(?:true|false|yes|no)$/i.test(value)) return /^[ty]/i.test(value);
    throw new TokensmithError('INVALID_INPUT', `${quoted(value)} is neither true nor false`);
  }, z.boolean());
}

/** A list, or a single item that stands for a list of one. */
export function listOf<T>(item: z.ZodType<T>): z.ZodType<T[]> {
  return z.union([z.array(item), item.transform((only) => [only])]);
}
