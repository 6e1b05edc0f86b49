//! Chinook as a legacy schema: eager loads against plain SQL.

/// The same models and test for one way of spelling the names.
macro_rules! legacy {
    ($module:ident $engines:expr; $album:literal $album_id:literal $track:literal $track_id:literal $length:literal $list:literal $list_id:literal $links:literal) => {
        mod $module {
            use yorm::prelude::*;
            use yorm::Engine::*;

            #[derive(Debug, Clone, Model)]
            #[yorm(table = $album)]
            struct Album {
                #[yorm(key, column = $album_id)]
                number: i32,
                #[yorm(foreign_key = $album_id)]
                tracks: HasMany<Track>,
                state: yorm::State,
            }

            #[derive(Debug, Clone, Model)]
            #[yorm(table = $track)]
            struct Track {
                #[yorm(key, column = $track_id)]
                number: i32,
                #[yorm(column = $album_id)]
                album: Option<i32>,
                #[yorm(column = $length)]
                length: i32,
                #[yorm(pivot = $links, foreign_key = $track_id, other_key = $list_id)]
                lists: BelongsToMany<Playlist>,
                state: yorm::State,
            }

            #[derive(Debug, Clone, Model)]
            #[yorm(table = $list)]
            struct Playlist {
                #[yorm(key, column = $list_id)]
                number: i32,
                state: yorm::State,
            }

            #[tokio::test]
            async fn the_two_longest_tracks_of_each_album_are_in_the_same_lists() -> yorm::Result<()> {
                for engine in $engines {
                    let test = crate::chinook(engine).await;
                    let longest = Album::TRACKS.order_by(Track::LENGTH.desc()).limit(2).with(Track::LISTS);
                    let mut loaded = Vec::new();
                    for album in Album::on(&test.db()).with(longest).all().await? {
                        for track in album.tracks.get()? {
                            loaded.extend(track.lists.get()?.iter().map(|list| (album.number, track.number, list.number)));
                        }
                    }
                    loaded.sort_unstable();
                    let sql = format!(
                        "select t.{a}, t.{t}, {} from {track} t join {} l on l.{t} = t.{t} where 2 > (select count(*) from {track} o \
                         where o.{a} = t.{a} and (o.{ms}, t.{t}) > (t.{ms}, o.{t})) order by 1, 2, 3",
                        $list_id, $links, a = $album_id, t = $track_id, ms = $length, track = $track
                    );
                    assert!(loaded.len() > 1000 && loaded == test.db().raw(sql).all_as::<(i32, i32, i32)>().await?, "{engine}");
                }
                Ok(())
            }
        }
    };
}

legacy!(snake [Postgres]; "album" "album_id" "track" "track_id" "milliseconds" "playlist" "playlist_id" "playlist_track");
legacy!(pascal [MySql, Sqlite]; "Album" "AlbumId" "Track" "TrackId" "Milliseconds" "Playlist" "PlaylistId" "PlaylistTrack");
