//! Chinook as a legacy schema: eager loads against plain SQL.

/// The same models and test, for one way of spelling Chinook's names.
macro_rules! chinook_models {
    (
        mod $module:ident;
        engines = $engines:expr,
        album = $album:literal,
        album_id = $album_id:literal,
        track = $track:literal,
        track_id = $track_id:literal,
        milliseconds = $milliseconds:literal,
        playlist = $playlist:literal,
        playlist_id = $playlist_id:literal,
        playlist_track = $playlist_track:literal,
    ) => {
        mod $module {
            use yorm::prelude::*;
            use yorm::{Engine, Result};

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
                #[yorm(column = $milliseconds)]
                length: i32,
                #[yorm(pivot = $playlist_track, foreign_key = $track_id, other_key = $playlist_id)]
                lists: BelongsToMany<Playlist>,
                state: yorm::State,
            }

            #[derive(Debug, Clone, Model)]
            #[yorm(table = $playlist)]
            struct Playlist {
                #[yorm(key, column = $playlist_id)]
                number: i32,
                state: yorm::State,
            }

            /// The ids of an album, of one of its two longest tracks, and of a playlist with that.
            type Listing = (i32, i32, i32);

            async fn through_models(db: &Db) -> Result<Vec<Listing>> {
                let longest_tracks = Album::TRACKS
                    .order_by(Track::LENGTH.desc())
                    .limit(2)
                    .with(Track::LISTS);

                let mut listings = Vec::new();
                for album in Album::on(db).with(longest_tracks).all().await? {
                    for track in album.tracks.get()? {
                        for list in track.lists.get()? {
                            listings.push((album.number, track.number, list.number));
                        }
                    }
                }

                listings.sort_unstable();
                Ok(listings)
            }

            async fn through_sql(db: &Db) -> Result<Vec<Listing>> {
                // Of two tracks of one length, the one with the lower id counts as the longer.
                let sql = format!(
                    r"
                    select t.{album_id}, t.{track_id}, {playlist_id}
                    from {track} t
                    join {playlist_track} l on l.{track_id} = t.{track_id}
                    where 2 > (
                        select count(*)
                        from {track} o
                        where o.{album_id} = t.{album_id}
                          and (o.{length}, t.{track_id}) > (t.{length}, o.{track_id})
                    )
                    order by 1, 2, 3",
                    album_id = $album_id,
                    track = $track,
                    track_id = $track_id,
                    length = $milliseconds,
                    playlist_id = $playlist_id,
                    playlist_track = $playlist_track,
                );

                db.raw(sql).all_as().await
            }

            #[tokio::test]
            async fn the_two_longest_tracks_of_each_album_are_in_the_same_lists() -> Result<()> {
                for engine in $engines {
                    let test = crate::chinook(engine).await;

                    let loaded = through_models(&test.db()).await?;

                    assert!(loaded.len() > 1000, "{engine}");
                    assert_eq!(loaded, through_sql(&test.db()).await?, "{engine}");
                }

                Ok(())
            }
        }
    };
}

chinook_models! {
    mod snake;
    engines = [Engine::Postgres],
    album = "album",
    album_id = "album_id",
    track = "track",
    track_id = "track_id",
    milliseconds = "milliseconds",
    playlist = "playlist",
    playlist_id = "playlist_id",
    playlist_track = "playlist_track",
}

chinook_models! {
    mod pascal;
    engines = [Engine::MySql, Engine::Sqlite],
    album = "Album",
    album_id = "AlbumId",
    track = "Track",
    track_id = "TrackId",
    milliseconds = "Milliseconds",
    playlist = "Playlist",
    playlist_id = "PlaylistId",
    playlist_track = "PlaylistTrack",
}
