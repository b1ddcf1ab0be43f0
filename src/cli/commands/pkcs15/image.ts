import { type CardImage, cardImageOf } from '../../../pkcs15/card-image.js';
import { withToken } from '../../../token/token.js';
import type { OptionValues } from '../../command.js';
import type { Context } from '../../context.js';
import { morePinOptions, secretsOfPins } from '../../more-pins.js';
import { tokenAccess, tokenOptions } from '../../options.js';

export const imageOptions = { ...tokenOptions, 'pin-of': morePinOptions['pin-of'] } as const;

export async function imageOfToken(args: OptionValues<typeof imageOptions>, context: Context): Promise<CardImage> {
  const secretsOf = secretsOfPins(args, context);
  const image = await withToken(tokenAccess(args, context), (token) => cardImageOf(token, { secretsOf }));
  for (const authId of image.hidden)
    context.warn(`PIN ${authId} was not given, so its keys and private data are left out.`);
  return image;
}
